"""These modules read inputs that are not sets yet: text, places, vectors and genotypes."""
