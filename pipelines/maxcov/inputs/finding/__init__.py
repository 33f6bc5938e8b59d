"""This private package turns the user's paths, pipes and Python objects into a list of files."""
