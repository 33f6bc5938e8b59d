"""The pass that finds the labels of some sets."""

SCANS = ()
