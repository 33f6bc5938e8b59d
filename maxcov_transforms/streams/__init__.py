"""This package has the single-pass algorithms, as states that are fed batches.

It imports no Beam, and is not public.
"""
