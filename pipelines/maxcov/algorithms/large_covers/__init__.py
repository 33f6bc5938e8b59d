"""Targets on an input that is larger than the pool: all sets, cut down to the elements that matter. Not public."""
