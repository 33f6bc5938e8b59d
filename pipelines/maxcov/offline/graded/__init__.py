"""This package does the last steps of graded coverage on the true values, not on levels: swaps, and a bound."""
