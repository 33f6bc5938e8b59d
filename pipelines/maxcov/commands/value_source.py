"""Choose where the values of a run's pairs come from: the shards, or a search among vectors."""

from maxcov.algorithms.graded.values import Stored, Values
from maxcov.algorithms.passes import Passes
from maxcov.commands.session import Session


def values_of(session: Session, plain: Passes) -> Values:
    """Return the source of the values. `plain` are the passes over the input as it was read."""
    return session.vectors.values(plain) if session.vectors else Stored(plain)
