"""These passes read pairs that have values."""
