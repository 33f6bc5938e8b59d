"""The search for the vectors that are nearest to each element."""
