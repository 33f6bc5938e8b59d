"""From cells to keys, times and amounts. Not public."""
