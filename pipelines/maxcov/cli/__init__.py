"""This private package is the `maxcov` command."""
