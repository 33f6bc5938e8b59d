"""The pass that counts what picks cover of each segment of the elements."""

SCANS = ()
