"""One pass as a Beam job, and what its workers do. Not public."""
