"""From the user's input to packed shards: find the files, describe them, pack them. Not public."""
