"""A scan says what one kind of pass does with a batch of sets. This package imports no Beam, and is not public."""
