"""The formats that have rows and columns. Not public."""
