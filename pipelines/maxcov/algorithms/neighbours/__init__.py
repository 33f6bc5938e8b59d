"""This package plans the search for the nearest vectors: what is compared with what, and in which jobs.

A site is a vector that may be picked, so it stands for a set. An element's list holds its nearest sites.
"""
