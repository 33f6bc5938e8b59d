"""Change logs of databases, as Debezium writes them. Not public."""
