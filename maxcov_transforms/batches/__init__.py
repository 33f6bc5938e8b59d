"""This package has the batch, which is the unit of data, and the compiled loops that all other code builds on.

It imports no Beam, and is not public.
"""
