"""With --graded, values become levels for the solver, and its answer is then improved at the true values."""
