"""These modules turn a file's bytes into whole lines of UTF-8. They are not public."""
