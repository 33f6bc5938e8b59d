"""Solving the pool, the part of the input that the driver holds. No Beam. Not public."""
