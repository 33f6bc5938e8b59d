"""Show a result as text for the terminal."""

from collections.abc import Collection, Sequence
from typing import Any

from maxcov.outputs import digits, follow_ups, headline, sentences, tables, worth
from maxcov.outputs.figures import ResultFigures, SelectionFigures
from maxcov.outputs.phrases import printable

_MOST_CHANGES = 20
_MEANINGS = {
    "gain": "Gain is what a pick adds to those above it{existing}.",
    "covered": "Covered is the running total.",
    "unique": "Unique is what would be lost without it.",
    "loss": "Loss is what would be lost if the stand-in took its place.",
    "serves": "Serves is the {measure} of the {elements} for which it is the {best}.",
    "new": "New marks the picks that the last run did not have.",
}


def as_text(result: SelectionFigures) -> str:
    lines = [*_aligned(cells_of(tables.columns_of(result))), ""] if result.selected else []
    further = (follow_ups.sizes(result), follow_ups.alternatives(result), follow_ups.segments(result))
    for title, note, cells in filter(None, further):
        lines += [f"{title}. {note}", *_aligned(cells), ""]
    if result.input:
        lines.append(sentences.reading(result.input))
    lines += filter(None, (headline.of(result), headline.against_today(result), worth.mean_sentence(result)))
    for doubt in sentences.doubts(result):
        lines += f"Doubt: {doubt}".replace("\n", "\n  ").split("\n")
    if isinstance(result, ResultFigures):
        lines.append(sentences.guarantee(result))
    lines += sentences.remarks(result) + sentences.changes(result, _MOST_CHANGES)
    return "\n".join(map(printable, lines))


def cells_of(columns: tables.Columns) -> dict[str, list[str]]:
    """Format a table of sets or places for people. A stream that was read once has no column "unique"."""
    shown = tables.labels_first({name: values for name, values in columns.items() if name not in tables.COORDINATES})
    if None in shown.get("unique", ()):
        del shown["unique"]
    if "stand_in_label" in shown:
        pairs = zip(shown.pop("stand_in_label"), shown["stand_in"], strict=True)
        shown["stand_in"] = [f"{label} ({name})" if label else name for label, name in pairs]
    return {name: _cells(name, values) for name, values in shown.items()}


def meanings(result: SelectionFigures, columns: Collection[str]) -> str:
    """Explain these columns of the table of picks."""
    are_places = result._ground is not None
    return " ".join(meaning for name, meaning in _MEANINGS.items() if name in columns).format(
        existing=" and to the existing ones" if result.existing else "",
        measure="weight" if result.input and result.input.weighted else "number",
        elements="places" if are_places else "elements",
        best="nearest site" if are_places else "best pick",
    )


def _cells(name: str, values: Sequence[Any]) -> list[str]:
    if name in tables.TEXT_COLUMNS:
        return [printable(value or "") for value in values]
    if name == "new":
        return ["yes" if value else "" for value in values]
    if name == "rank":
        return list(map(str, values))
    return list(map(digits.cost, values)) if name == "cost" else digits.column(values)


def _aligned(columns: dict[str, list[str]]) -> list[str]:
    padded = []
    for name, cells in columns.items():
        column = [name, *cells]
        width = max(map(len, column))
        pad = str.ljust if name in tables.TEXT_COLUMNS else str.rjust
        padded.append([pad(cell, width) for cell in column])
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
