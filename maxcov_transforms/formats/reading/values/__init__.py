"""These modules turn cells into keys, times and amounts. They are not public."""
