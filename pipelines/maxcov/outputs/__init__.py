"""A result as text, files and a page. Not public."""
