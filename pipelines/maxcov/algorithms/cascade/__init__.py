"""The default algorithm. Not public."""
