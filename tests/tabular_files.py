"""One instance in every form that has rows and columns."""

FILES = {}
