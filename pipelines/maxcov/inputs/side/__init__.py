"""This package reads the files beside the sets: weights, costs, groups and lists of ids. It is not public."""
