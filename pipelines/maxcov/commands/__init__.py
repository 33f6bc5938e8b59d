"""`solve`, `evaluate` and `inspect` from end to end. Not public."""
