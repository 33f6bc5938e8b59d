"""A result as text for the terminal."""

from typing import Any

from maxcov.outputs import follow_ups, headline, sentences, tables, worth
from maxcov.outputs.figures import ResultFigures, SelectionFigures
from maxcov.outputs.phrases import amount, printable

_MOST_CHANGES = 20


def as_text(result: SelectionFigures) -> str:
    result = worth.for_reading(result)
    lines = [*_aligned(cells_of(result)), ""] if result.selected else []
    for title, note, cells in follow_ups.for_reading(result):
        lines += [f"{title}. {note}", *_aligned(cells), ""]
    if result.input:
        lines.append(sentences.reading(result.input))
    lines += filter(None, (headline.of(result), worth.mean_sentence(result)))
    for doubt in sentences.doubts(result):
        lines += f"Doubt: {doubt}".replace("\n", "\n  ").split("\n")
    if isinstance(result, ResultFigures):
        lines.append(sentences.guarantee(result))
    lines += sentences.remarks(result)
    if isinstance(result, ResultFigures) and result.changes:
        lines += sentences.changes(result.changes, _MOST_CHANGES, result.graded)
    return "\n".join(map(printable, lines))


def cells_of(result: SelectionFigures) -> dict[str, list[str]]:
    """The columns as people read them. A stream that was read once has no figures for "unique"."""
    columns = tables.columns_of(result)
    if None in columns["unique"]:
        del columns["unique"]
    ranks = list(map(str, columns.pop("rank")))
    sums = worth.COLUMNS if result.graded else ()
    cells = {
        name: worth.cells(values) if name in sums else list(map(_cell, values)) for name, values in columns.items()
    }
    return {"rank": ranks} | cells


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else ""
    return printable(value) if isinstance(value, str) else amount(value)


def _aligned(columns: dict[str, list[str]]) -> list[str]:
    padded = []
    for name, cells in columns.items():
        column = [name, *cells]
        width = max(map(len, column))
        pad = str.ljust if name in tables.TEXT_COLUMNS else str.rjust
        padded.append([pad(cell, width) for cell in column])
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
