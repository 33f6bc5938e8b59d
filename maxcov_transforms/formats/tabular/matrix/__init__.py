"""`matrix`: a wide table in which a cell says whether a set holds an element. Not public."""
