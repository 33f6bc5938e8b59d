"""The files beside the sets: weights, costs and lists of ids. Not public."""
