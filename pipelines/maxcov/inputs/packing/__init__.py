"""From files to the shards that passes read. Not public."""
