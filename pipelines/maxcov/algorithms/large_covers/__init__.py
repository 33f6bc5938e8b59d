"""Reach a high target on a large input, by keeping all sets but only the elements that matter. This is not public."""
