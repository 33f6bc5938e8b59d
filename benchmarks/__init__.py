"""These scripts measure maxcov. Nothing here is part of the product."""
