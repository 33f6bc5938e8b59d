"""These modules tell a text file's format from its name and first lines. They are not public."""
