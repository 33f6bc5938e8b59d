"""The limits of groups, and the best sets within them. Not public."""
