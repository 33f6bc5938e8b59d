"""These passes find stand-ins, labels, segments and the table of elements. They are not public."""
