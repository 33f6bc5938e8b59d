"""A `Change` is a set, or a change to a set, as an item of a user's PCollection."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from maxcov_transforms.errors import InputError


class Change(NamedTuple):
    """A change inserts or deletes a whole set. A delete may leave out the elements."""

    id: Any
    elements: Iterable[Any] = ()
    op: str = "insert"
    order: Any = None
    """The order is a number, a datetime or a `Timestamp`. With `--order-column order`, the last change wins."""


def as_change(item: Any) -> Change:
    try:
        change = _by_name_or_position(item)
    except TypeError:
        raise InputError(
            f"{item!r:.200} is not a set. Give (id, elements), a Change, or a dict or a row with a Change's fields: "
            f"{', '.join(Change._fields)}."
        ) from None
    is_collection = isinstance(change.elements, Iterable) and not isinstance(change.elements, str | bytes)
    if change.op not in ("insert", "delete") or not is_collection:
        raise InputError(
            f'{change!r:.200}: the op must be "insert" or "delete", and the elements must be a collection.'
        )
    return change


def _by_name_or_position(item: Any) -> Change:
    """Read a `beam.Row` or a named tuple by its field names.

    If it has two fields and other names than those of `Change`, it is read as (id, elements).
    """
    if isinstance(item, Change):
        return item
    if hasattr(item, "_asdict"):
        named = item._asdict()
        is_pair = len(named) == 2 and not named.keys() <= set(Change._fields)
        roles = sorted(named, key=lambda name: (name == "elements") - (name == "id"))
        item = tuple(map(named.get, roles)) if is_pair else named
    if not isinstance(item, dict):
        return Change(*item)
    # Rows of one schema all have the same fields, so those that a change has no use for are null.
    return Change(**{name: value for name, value in item.items() if value is not None or name == "id"})
