"""The single-pass algorithms, as states that are fed batches. No Beam. Not public."""
