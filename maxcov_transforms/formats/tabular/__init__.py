"""These modules read the formats that have rows and columns. They are not public."""
