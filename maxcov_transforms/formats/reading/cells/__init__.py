"""These modules turn lines into words, cells and columns. They are not public."""
