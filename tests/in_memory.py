"""Reads a source in memory as a run does, without Beam."""

from maxcov.inputs import memory
from maxcov.settings import Settings


def sets_in(source, **settings):
    """The sets that are not empty, as {the caller's key: set of element keys}."""
    given = memory.wrapped(source, Settings.of(settings))
    rows = [(batch.names.text(row), batch.sets[row].tolist()) for batch in given.batches() for row in range(len(batch))]
    assert all(len(set(elements)) == len(elements) for _, elements in rows)
    keys = given.keys_of([label for label, _ in rows])
    return {key: set(elements) for key, (_, elements) in zip(keys, rows, strict=True) if elements}
