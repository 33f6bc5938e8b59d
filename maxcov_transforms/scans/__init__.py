"""What each kind of pass does with a batch of sets. No Beam. Not public."""
