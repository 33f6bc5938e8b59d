"""The passes over pairs that have values."""
