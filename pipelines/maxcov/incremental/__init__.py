"""This package answers again from what the previous run kept and from the new rows alone. See docs/scheduling.md."""
