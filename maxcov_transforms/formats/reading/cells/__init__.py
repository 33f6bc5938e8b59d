"""From lines to words, cells and columns. Not public."""
