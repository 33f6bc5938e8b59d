"""Show a result as HTML that needs no script, font or other file.

The page starts with what a decision needs, and ends with the run's internals. The view in a notebook is only for its
own user, so it may quote the input.
"""

from collections.abc import Iterator
from html import escape

from maxcov.outputs import asking, chart, digits, follow_ups, headline, markup, privacy, sentences, tables, worth
from maxcov.outputs.display import cells_of, meanings
from maxcov.outputs.figures import ResultFigures, SelectionFigures
from maxcov.outputs.markup import heading, paragraph
from maxcov.outputs.page_style import STYLE
from maxcov.outputs.phrases import counted, printable

_PAGE_ROWS = 25
_NOTEBOOK_ROWS = 10


def page(result: SelectionFigures) -> str:
    result = privacy.without_elements(result)
    body = _answer(result) + _question(result) + _details(result, _PAGE_ROWS) + _run(result)
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="color-scheme" content="light dark">'
        f"<title>maxcov: {escape(headline.against_today(result) or headline.of(result))}</title>"
        f"<style>body {{ margin: 2em 1em; }}{STYLE}</style></head>"
        f'<body><main class="maxcov">{body}</main></body></html>\n'
    )


def fragment(result: SelectionFigures) -> str:
    """Return the shorter view that a notebook shows."""
    return f'<style>{STYLE}</style><div class="maxcov">{_answer(result)}{_details(result, _NOTEBOOK_ROWS)}</div>'


def _answer(result: SelectionFigures) -> str:
    first, *others = filter(None, (headline.against_today(result), headline.of(result), worth.mean_sentence(result)))
    text = f"<h1>{escape(first)}</h1>" + "".join(paragraph(each, "lead") for each in others)
    doubts = sentences.doubts(result)
    text += "".join(paragraph(f"Doubt: {doubt}", "doubt") for doubt in doubts)
    if isinstance(result, ResultFigures):
        text += paragraph(sentences.guarantee(result), "lead")
    notes = sentences.changes(result) + [f"Warning: {each}" for each in result.warnings if each not in doubts]
    return text + "".join(map(paragraph, notes))


def _question(result: SelectionFigures) -> str:
    rows = "".join(
        f"<dt>{name}</dt><dd>{markup.command(text) if name == asking.COMMAND else escape(printable(text))}</dd>"
        for name, text in asking.facts(result).items()
    )
    return f"{heading('The question')}{paragraph(asking.sentence(result), 'lead')}<dl>{rows}</dl>"


def _details(result: SelectionFigures, shown: int) -> str:
    parts = (
        _follow_up(follow_ups.sizes(result, wraps=True), shown),
        _picks(result, shown),
        _map(result),
        _left_out(result, shown),
        _follow_up(follow_ups.segments(result), shown),
        _curve(result),
        _follow_up(follow_ups.alternatives(result, wraps=True), shown),
        _occurrences(result, shown),
        _existing(result, shown),
        _notes(result),
    )
    return "".join(parts)


def _follow_up(table: follow_ups.Table | None, shown: int) -> str:
    if table is None:
        return ""
    note = table.note
    note += " “At most” is a proven limit for any selection of that size." * ("at most" in table.cells)
    note += " Frequency adds up what each set covers alone, so overlaps count again." * ("frequency" in table.cells)
    return heading(table.title) + paragraph(note) + markup.table(table.cells, shown)


def _map(result: SelectionFigures) -> str:
    if result._ground is None or not (result.selected or result.existing):
        return ""
    from maxcov.outputs import place_map  # It needs numpy, which `import maxcov` does without.

    return heading("Map") + place_map.figure(result, result._ground)


def _picks(result: SelectionFigures, shown: int) -> str:
    if not result.selected:
        return ""
    cells = dict(_with_shares(result, cells_of(tables.columns_of(result))))
    note = f"{meanings(result, cells)} The bar is the gain, and its dark part is unique."
    most = max(pick.gain for pick in result.selected) or 1
    bars = [markup.bar(pick.gain / most, (pick.unique or 0) / (pick.gain or 1)) for pick in result.selected]
    is_one_of_several = isinstance(result, ResultFigures) and result.by_size
    title = "Picks of the largest size" if is_one_of_several else "Picks"
    return heading(title) + markup.table(cells, shown, "pick", bars) + paragraph(note)


def _with_shares(result: SelectionFigures, cells: dict[str, list[str]]) -> Iterator[tuple[str, list[str]]]:
    whole = headline.exact_whole(result)
    for name, column in cells.items():
        yield name, column
        if name == "covered" and whole:
            yield "share", [digits.percent(pick.covered, whole) for pick in result.selected]


def _left_out(result: SelectionFigures, shown: int) -> str:
    if not result.left_out:
        return ""
    from maxcov.outputs.place_map import LETTERS

    cells = {"on the map": list(LETTERS[: len(result.left_out)])} | cells_of(tables.left_out(result))
    return heading("The heaviest places that are left out") + markup.table(cells, shown)


def _curve(result: SelectionFigures) -> str:
    drawing = chart.figure(result)
    return heading(f"{'Worth' if result.graded else 'Coverage'} after each pick") + drawing if drawing else ""


def _occurrences(result: SelectionFigures, shown: int) -> str:
    if not (columns := tables.occurrences(result)):
        return ""
    bars = [markup.bar(share, 1) for share in columns.pop("share")]
    columns["selections"] = columns.pop("alternatives")
    return heading("How often each set occurs in the best selections") + markup.table(
        cells_of(columns), shown, "set", bars
    )


def _existing(result: SelectionFigures, shown: int) -> str:
    if not result.existing:
        return ""
    columns = tables.columns_of(result, of_existing=True)
    cells = cells_of({name: columns[name] for name in ("id", "label", "unique", "serves") if name in columns})
    note = paragraph("Unique is what would be lost without that one, once the picks are added.")
    return heading(f"Existing {headline.sets_called(result, 2)}") + note + markup.table(cells, shown)


def _notes(result: SelectionFigures) -> str:
    notes = sentences.notes(result)
    return heading("Notes") + "".join(map(paragraph, notes)) if notes else ""


def _run(result: SelectionFigures) -> str:
    stats = result.stats
    facts = [f"{counted(stats.jobs, 'Beam job')} in {stats.seconds:,.1f} s"]
    if isinstance(result, ResultFigures):
        facts += [
            f"algorithm {result.algorithm}",
            f"seed {result.seed}",
            f"at most {counted(stats.peak_stored_elements, 'element')} held",
        ]
    jobs = {
        "job": [str(number) for number in range(1, len(stats.passes) + 1)],
        "pass": [job.name for job in stats.passes],
        "time": ["reused" if job.reused else f"{job.seconds:,.1f} s" for job in stats.passes],
    }
    table = markup.table(jobs, len(stats.passes)) if stats.passes else ""
    return f"<details><summary>The run</summary>{paragraph('; '.join(facts) + '.')}{table}</details>"
