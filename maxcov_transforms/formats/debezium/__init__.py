"""These modules read the change logs of databases, as Debezium writes them. They are not public."""
