"""Planning the search for the nearest vectors: what is compared with what, and in which jobs."""
