"""This package turns files into the shards that passes read. It is not public."""
