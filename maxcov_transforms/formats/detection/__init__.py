"""What a text file is, by its name and first lines. Not public."""
