"""From the user's paths, pipes and objects to a list of files. Not public."""
