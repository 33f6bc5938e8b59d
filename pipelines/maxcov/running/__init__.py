"""This private package starts Beam jobs, follows them, and keeps the work directory."""
