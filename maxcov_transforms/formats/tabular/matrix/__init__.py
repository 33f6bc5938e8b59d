"""These modules read the format `matrix`, a wide table in which a cell says whether a set holds an element.

They are not public.
"""
