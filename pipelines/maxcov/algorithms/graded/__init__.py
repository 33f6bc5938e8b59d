"""--graded: values become levels for the solver, and its answer is judged at the true values."""
