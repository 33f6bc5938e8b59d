"""From bytes to batches of sets, a module for each format. No Beam. Not public."""
