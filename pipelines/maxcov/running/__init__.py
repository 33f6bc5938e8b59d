"""Beam jobs and the work directory. Not public."""
