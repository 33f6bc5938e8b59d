"""Write the report's paragraphs, tables and legends as HTML. All given text is escaped."""

import re
from collections.abc import Iterable
from html import escape

from maxcov.outputs import tables
from maxcov.outputs.phrases import counted, printable

_COLUMNS_ON_A_PHONE = 4
_LONG_WORD = 30
_NAMES = ("label", "labels", "id", "ids", "segment")
"""The first of these that a table has says what a row is about."""
_HEADINGS = {"k": "size", "ids": "picks", "labels": "picks", "stand_in": "stand-in"}


def heading(text: str) -> str:
    return f"<h2>{escape(printable(text))}</h2>"


def paragraph(text: str, kind: str = "note") -> str:
    shown = printable(text, keep="\n")
    return f'<p class="{kind}">{escape(shown)}</p>'


def command(line: str) -> str:
    """Mark up a command so that it wraps between flags where it can."""
    parts = (f'<span class="word">{escape(part)}</span>' for part in re.split(" (?=-)", printable(line)))
    return f"<code>{' '.join(parts)}</code>"


def legend(entries: Iterable[tuple[str, str]]) -> str:
    """Draw a legend. Each entry is a sign, as SVG around the origin, and its meaning."""
    items = (f'<span><svg viewBox="-20 -20 40 40">{sign}</svg>{escape(text)}</span>' for sign, text in entries)
    return f'<p class="legend">{"".join(items)}</p>'


def table(columns: dict[str, list[str]], shown: int, noun: str = "row", bars: list[str] | None = None) -> str:
    """The rows after the first `shown` are folded away."""
    main = next((name for name in _NAMES if name in columns), None)
    kinds = [f' class="text{" name" * (name == main)}"' * (name in tables.TEXT_COLUMNS) for name in columns]
    headings = [_HEADINGS.get(name, name) for name in columns]
    start = "<table>"
    if len(columns) > _COLUMNS_ON_A_PHONE:
        variables = ";".join(f"--heading-{at}:'{text}'" for at, text in enumerate(headings, 1))
        start = f'<table class="wide" style="{variables}">'
    start = f'<div class="table">{start}<tr>{_cells("th", kinds, headings)}{"<th></th>" if bars else ""}</tr>'
    rows = [_cells("td", kinds, cells) for cells in zip(*columns.values(), strict=True)]
    rows = [f"<tr>{row}{bar}</tr>" for row, bar in zip(rows, bars or [""] * len(rows), strict=True)]
    text = f"{start}{''.join(rows[:shown])}</table></div>"
    if rest := rows[shown:]:
        text += f"<details><summary>{counted(len(rest), f'more {noun}')}</summary>"
        text += f"{start}{''.join(rest)}</table></div></details>"
    return text


def bar(length: float, dark_part: float) -> str:
    return f'<td class="bar"><div style="width:{length:.1%}"><div style="width:{dark_part:.1%}"></div></div></td>'


def _cells(tag: str, kinds: Iterable[str], cells: Iterable[str]) -> str:
    return "".join(
        f"<{tag}{kind}>{re.sub('[^ ]+', _word, cell) if kind else escape(cell)}</{tag}>"
        for kind, cell in zip(kinds, cells, strict=True)
    )


def _word(found: re.Match[str]) -> str:
    """A browser would break an id at any hyphen, and a long path nowhere."""
    word = found[0]
    if len(word) > _LONG_WORD:
        return "<wbr>".join(map(escape, re.split(r"(?<=[/\\:_.,])(?=\w)", word)))
    return f'<span class="word">{escape(word)}</span>' if "-" in word else escape(word)
