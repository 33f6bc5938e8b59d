"""Look up the labels by which readers know the sets of a result."""

from collections import Counter

from maxcov.outputs.figures import SelectionFigures


def by_id(result: SelectionFigures) -> dict[str, str]:
    """Map ids to labels, for the sets that have one."""
    picks = (*result.existing, *result.selected)
    return dict(result.other_labels) | {pick.id: pick.label for pick in picks if pick.label}


def in_lists(result: SelectionFigures) -> dict[str, str]:
    """A list has no column of ids, so a label that several sets share gets the id after it."""
    known = by_id(result)
    uses = Counter(known.values())
    return {name: label if uses[label] == 1 else f"{label} ({name})" for name, label in known.items()}
