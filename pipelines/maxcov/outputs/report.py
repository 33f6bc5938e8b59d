"""A result as HTML that needs no script, font or other file.

The page is for passing on, so it names no element: those are often people. A notebook's view is the user's own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape

from maxcov.outputs import chart, follow_ups, headline, sentences, tables, worth
from maxcov.outputs.display import cells_of
from maxcov.outputs.figures import Job, ResultFigures, SelectionFigures
from maxcov.outputs.phrases import counted, printable

_STYLE = """
.maxcov { font: 15px/1.5 system-ui, sans-serif; max-width: 760px; margin: 0 auto; }
.maxcov h1 { font-size: 1.6em; line-height: 1.25; margin: 0 0 .3em; }
.maxcov h2 { font-size: 1.1em; margin: 1.8em 0 .4em; }
.maxcov p { margin: .3em 0; overflow-wrap: anywhere; }
.maxcov .lead { font-size: 1.1em; }
.maxcov .doubt { border-left: 4px solid #c2571a; padding-left: .6em; white-space: pre-line; }
.maxcov .note { opacity: .7; font-size: .9em; }
.maxcov svg { width: 100%; height: auto; font-size: 12px; }
.maxcov svg text { fill: currentColor; }
.maxcov table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
.maxcov table.jobs { width: auto; }
.maxcov th, .maxcov td { padding: .25em .6em; text-align: right; border-bottom: 1px solid #8883; }
.maxcov .text { text-align: left; overflow-wrap: anywhere; white-space: pre-wrap; }
.maxcov th { white-space: nowrap; }
.maxcov .bar { width: 22%; }
.maxcov .text ~ .text ~ .bar { width: 9%; }
.maxcov .bar div { height: .7em; background: #2a6fdb55; }
.maxcov .bar div div { background: #2a6fdb; }
.maxcov summary { cursor: pointer; padding: .5em 0; }
"""
_PAGE_ROWS = 25
_NOTEBOOK_ROWS = 10
_JOB_COLUMNS = ("job", "pass", "time")


def page(result: SelectionFigures) -> str:
    result = _without_elements(result)
    body = _summary(result) + _map(result) + _curve(result) + "<h2>Picks</h2>" + _picks(result, _PAGE_ROWS)
    body += _follow_ups(result, _PAGE_ROWS) + _run(result)
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="color-scheme" content="light dark">'
        f"<title>maxcov: {escape(headline.of(result))}</title>"
        f"<style>body {{ margin: 2.5em 1em; }}{_STYLE}</style></head>"
        f'<body><main class="maxcov">{body}</main></body></html>\n'
    )


def fragment(result: SelectionFigures) -> str:
    """For a notebook."""
    body = _summary(result) + _map(result) + _curve(result) + _picks(result, _NOTEBOOK_ROWS)
    body += _follow_ups(result, _NOTEBOOK_ROWS)
    return f'<style>{_STYLE}</style><div class="maxcov">{body}</div>'


def _without_elements(result: SelectionFigures) -> SelectionFigures:
    """Any warning may quote the input, so the page only counts them."""
    doubts = sentences.doubts(result)
    others = [warning for warning in result.warnings if warning not in doubts]
    read = result.input and replace(result.input, example=None, doubts=_withheld(doubts, "doubt"))
    return replace(result, input=read, warnings=_withheld(others, "warning"))


def _withheld(messages: Sequence[str], noun: str) -> tuple[str, ...]:
    why = "This page leaves out the words, which may quote the input. They are in the run's log and its JSON."
    return (f"the run had {counted(len(messages), noun)}. {why}",) if messages else ()


def _summary(result: SelectionFigures) -> str:
    text = f"<h1>{escape(headline.of(result))}</h1>"
    if mean := worth.mean_sentence(result):
        text += _paragraph(mean, "lead")
    doubts = sentences.doubts(result)
    text += "".join(_paragraph(f"Doubt: {doubt}", "doubt") for doubt in doubts)
    notes = sentences.remarks(result)
    if isinstance(result, ResultFigures):
        text += _paragraph(sentences.guarantee(result), "lead")
        notes += sentences.changes(result)
    if result.input:
        text += _paragraph(sentences.reading(result.input), "input")
    notes += [f"Warning: {warning}" for warning in result.warnings if warning not in doubts]
    return text + "".join(_paragraph(note, "note") for note in notes)


def _paragraph(text: str, kind: str) -> str:
    shown = printable(text, keep="\n")
    return f'<p class="{kind}">{escape(shown)}</p>'


def _map(result: SelectionFigures) -> str:
    if result._ground is None or not result.selected:
        return ""
    from maxcov.outputs import place_map  # It needs numpy, which `import maxcov` does without.

    note = _paragraph(place_map.note(result.selected), "note")
    return f"<h2>Map</h2>{note}{place_map.svg(result.selected, result._ground)}"


def _curve(result: SelectionFigures) -> str:
    drawing = chart.svg(result)
    return f"<h2>{'Worth' if result.graded else 'Coverage'}</h2>{drawing}" if drawing else ""


def _picks(result: SelectionFigures, shown: int) -> str:
    most = max((pick.gain for pick in result.selected), default=0) or 1
    columns = cells_of(tables.columns_of(result))
    note = "Gain (the whole bar) is what a set adds to those above it.<br>"
    note += "Unique (the dark part) is what would be lost without it."
    if "loss" in columns:
        note += "<br>Loss is what would be lost if the stand-in took its place."
    if "serves" in columns:
        measure = "weight" if result.input and result.input.weighted else "number"
        note += f"<br>Serves is the {measure} of the elements for which it is the best pick."
    bars = [_bar(pick.gain / most, (pick.unique or 0) / (pick.gain or 1)) for pick in result.selected]
    return f'<p class="note">{note}</p>{_table(columns, shown, "pick", bars)}'


def _follow_ups(result: SelectionFigures, shown: int) -> str:
    text = ""
    for title, note, cells in filter(None, (follow_ups.sizes(result), follow_ups.alternatives(result))):
        text += f"<h2>{title}</h2>{_paragraph(note, 'note')}{_table(cells, shown, 'row')}"
    if occurrences := tables.occurrences(result):
        cells = {
            "id": list(map(printable, occurrences["id"])),
            "selections": list(map(str, occurrences["alternatives"])),
        }
        bars = [_bar(share, 1) for share in occurrences["share"]]
        text += f"<h2>How often each set occurs in them</h2>{_table(cells, shown, 'set', bars)}"
    return text


def _table(columns: dict[str, list[str]], shown: int, noun: str, bars: list[str] | None = None) -> str:
    """The rows after the first `shown` are folded away."""
    head = f"<tr>{_cells('th', columns, columns)}{'<th></th>' if bars else ''}</tr>"
    rows = [_cells("td", columns, cells) for cells in zip(*columns.values(), strict=True)]
    rows = [f"<tr>{row}{bar}</tr>" for row, bar in zip(rows, bars or [""] * len(rows), strict=True)]
    text = f"<table>{head}{''.join(rows[:shown])}</table>"
    if rest := rows[shown:]:
        text += f"<details><summary>{counted(len(rest), f'more {noun}')}</summary>"
        text += f"<table>{head}{''.join(rest)}</table></details>"
    return text


def _cells(tag: str, names: Iterable[str], cells: Iterable[str]) -> str:
    kinds = (' class="text"' if name in tables.TEXT_COLUMNS else "" for name in names)
    return "".join(f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))


def _bar(length: float, dark_part: float) -> str:
    return f'<td class="bar"><div style="width:{length:.1%}"><div style="width:{dark_part:.1%}"></div></div></td>'


def _run(result: SelectionFigures) -> str:
    stats = result.stats
    facts = [f"{counted(stats.jobs, 'Beam job')} in {stats.seconds:,.1f} s"]
    if isinstance(result, ResultFigures):
        facts += [
            f"algorithm {result.algorithm}",
            f"seed {result.seed}",
            f"at most {counted(stats.peak_stored_elements, 'element')} held",
        ]
    rows = "".join(_job_row(number, job) for number, job in enumerate(stats.passes, 1))
    head = f"<tr>{_cells('th', _JOB_COLUMNS, _JOB_COLUMNS)}</tr>"
    table = f'<table class="jobs">{head}{rows}</table>' if rows else ""
    return f"<h2>The run</h2><p>{escape('; '.join(facts))}.</p>{table}"


def _job_row(number: int, job: Job) -> str:
    time = "reused" if job.reused else f"{job.seconds:,.1f} s"
    return f"<tr>{_cells('td', _JOB_COLUMNS, (str(number), job.name, time))}</tr>"
