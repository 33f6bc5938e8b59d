"""This private package runs one pass as a Beam job, and holds the code that the job's workers run."""

from maxcov_transforms.batches import tables
from maxcov_transforms.job import table_parts

tables.Files.open = table_parts.opened
