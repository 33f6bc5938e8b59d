"""These modules copy rows of an input unchanged. `picked` says which rows, and a `Copier` writes them."""
