"""What each test or fuzz input covers, as tools write it. Not public."""
