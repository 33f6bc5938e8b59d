"""These modules hold what the readers of all formats share. They are not public."""
