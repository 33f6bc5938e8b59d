"""These modules turn bytes into batches of sets, one module for each format. They import no Beam and are not public."""
