"""This package runs `solve`, `evaluate` and `inspect` from end to end. It is not public."""
