"""The algorithms, each written against `Passes`. Not public."""
