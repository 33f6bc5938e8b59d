"""What the formats share. Not public."""
