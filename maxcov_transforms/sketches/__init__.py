"""This package has the sketches and other mathematics, in numpy and numba. It imports no Beam, and is not public."""
