"""These modules read what each test or fuzz input covers, as coverage tools write it. They are not public."""
