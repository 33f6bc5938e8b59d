"""This package holds the steps of draft and verify, which `solver` puts together. It is not public."""
