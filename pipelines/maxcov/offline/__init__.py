"""This package solves the pool, which is the part of the input that the driver holds. It is not public.

It does not import Beam.
"""
