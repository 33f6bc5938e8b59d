"""The last steps on true values: swaps, and the prices of a bound."""
