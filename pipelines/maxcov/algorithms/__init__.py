"""This package holds the algorithms, which reach the input only through `Passes`. It is not public."""
