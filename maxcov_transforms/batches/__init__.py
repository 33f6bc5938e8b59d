"""The unit of data, and the compiled loops under everything else. No Beam. Not public."""
