"""The maths: numpy and numba, no Beam. Not public."""
