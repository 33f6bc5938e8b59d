"""Answering again from what an earlier run kept and from the new rows alone. See docs/scheduling.md."""
