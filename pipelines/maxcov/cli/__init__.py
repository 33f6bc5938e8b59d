"""The command line. Not public."""
