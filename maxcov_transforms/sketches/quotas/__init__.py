"""This package has the limits of groups, and finds the best swaps within them. It is not public."""
