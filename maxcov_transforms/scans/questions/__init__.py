"""The passes for groups, stand-ins and the table of elements. Not public."""
