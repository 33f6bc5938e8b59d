"""A result as HTML that needs no script, font or other file."""

import math
from html import escape

from maxcov.outputs.display import amount, counted, guarantee, headline, printable, remarks
from maxcov.outputs.figures import ResultFigures, SelectionFigures

_STYLE = """
.maxcov { font: 15px/1.5 system-ui, sans-serif; max-width: 760px; margin: 0 auto; }
.maxcov h1 { font-size: 1.6em; line-height: 1.25; margin: 0 0 .3em; }
.maxcov h2 { font-size: 1.1em; margin: 1.8em 0 .4em; }
.maxcov p { margin: .3em 0; }
.maxcov .lead { font-size: 1.1em; }
.maxcov .note { opacity: .7; font-size: .9em; }
.maxcov svg { width: 100%; height: auto; font-size: 12px; }
.maxcov svg text { fill: currentColor; }
.maxcov table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
.maxcov table.jobs { width: auto; }
.maxcov th, .maxcov td { padding: .25em .6em; text-align: right; border-bottom: 1px solid #8883; }
.maxcov .text { text-align: left; overflow-wrap: anywhere; white-space: pre-wrap; }
.maxcov .bar { width: 22%; }
.maxcov .bar div { height: .7em; background: #2a6fdb55; }
.maxcov .bar div div { background: #2a6fdb; }
.maxcov summary { cursor: pointer; padding: .5em 0; }
"""
_PAGE_ROWS, _NOTEBOOK_ROWS = 25, 10
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 760, 290, 84, 24, 24, 44


def page(result: SelectionFigures) -> str:
    body = _summary(result) + _curve(result) + "<h2>Picks</h2>" + _picks(result, _PAGE_ROWS) + _run(result)
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="color-scheme" content="light dark">'
        f"<title>maxcov: {escape(headline(result))}</title><style>body {{ margin: 2.5em 1em; }}{_STYLE}</style></head>"
        f'<body><main class="maxcov">{body}</main></body></html>\n'
    )


def fragment(result: SelectionFigures) -> str:
    """For a notebook."""
    body = _summary(result) + _curve(result) + _picks(result, _NOTEBOOK_ROWS)
    return f'<style>{_STYLE}</style><div class="maxcov">{body}</div>'


def _summary(result: SelectionFigures) -> str:
    text = f"<h1>{escape(headline(result))}</h1>"
    if isinstance(result, ResultFigures):
        text += (
            f'<p class="lead">{escape(guarantee(result))}</p><p class="note">{escape(" ".join(remarks(result)))}</p>'
        )
    return text + "".join(f'<p class="note">Warning: {escape(warning)}</p>' for warning in result.warnings)


def _curve(result: SelectionFigures) -> str:
    count = len(result.selected)
    bound = result.upper_bound if isinstance(result, ResultFigures) else 0
    top = max(result.coverage, bound)
    if not count or not top:
        return ""

    def x(rank: float) -> str:
        return f"{_LEFT + (_WIDTH - _LEFT - _RIGHT) * rank / count:.1f}"

    def y(covered: float) -> str:
        return f"{_HEIGHT - _BOTTOM - (_HEIGHT - _BOTTOM - _TOP) * covered / top:.1f}"

    def rule(level: float, style: str) -> str:
        return f'<line x1="{x(0)}" x2="{x(count)}" y1="{y(level)}" y2="{y(level)}" {style}/>'

    parts = []
    for level in _ticks(top, whole=isinstance(top, int)):
        label = f"{level:.3g}" if top >= 1e9 else amount(level)
        parts += [
            rule(level, 'stroke="#8884"'),
            f'<text x="{_LEFT - 8}" y="{y(level)}" dy="4" text-anchor="end">{label}</text>',
        ]
    for rank in _ticks(count, whole=True):
        parts.append(f'<text x="{x(rank)}" y="{_HEIGHT - _BOTTOM + 18}" text-anchor="middle">{amount(rank)}</text>')
    parts.append(f'<text x="{x(count / 2)}" y="{_HEIGHT - 4}" text-anchor="middle">sets picked</text>')
    if isinstance(result, ResultFigures):
        parts.append(rule(bound, 'stroke="#c2571a" stroke-dasharray="6 4" stroke-width="1.5"'))
        label = f"proven upper bound for {counted(result.k, 'set')}: {amount(bound)}"
        parts.append(f'<text x="{x(0)}" y="{y(bound)}" dy="-7">{label}</text>')
    points = [(x(0), y(0))] + [(x(rank), y(pick.covered)) for rank, pick in enumerate(result.selected, 1)]
    line = " ".join(map(",".join, points))
    parts.append(f'<polygon points="{line} {x(count)},{y(0)}" fill="#2a6fdb" opacity=".1"/>')
    parts.append(f'<polyline points="{line}" fill="none" stroke="#2a6fdb" stroke-width="2.5"/>')
    parts += [f'<circle cx="{at}" cy="{level}" r="3.5" fill="#2a6fdb"/>' for at, level in points[1:] if count <= 40]
    return (
        f'<h2>Coverage</h2><svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Coverage after each pick">'
        f"{''.join(parts)}</svg>"
    )


def _ticks(top: float, whole: bool) -> list[float]:
    power = 10 ** math.floor(math.log10(top / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * 6 >= top)
    step = max(1, round(step)) if whole else step
    return [step * number for number in range(int(top / step) + 1)]


def _picks(result: SelectionFigures, shown: int) -> str:
    most = max((pick.gain for pick in result.selected), default=0) or 1
    rows = [
        f'<tr><td>{rank:,}</td><td class="text">{escape(printable(pick.id))}</td><td>{amount(pick.gain)}</td>'
        f"<td>{amount(pick.covered)}</td><td>{amount(pick.unique)}</td>"
        f'<td class="bar"><div style="width:{pick.gain / most:.1%}">'
        f'<div style="width:{(pick.unique or 0) / (pick.gain or 1):.1%}"></div></div></td></tr>'
        for rank, pick in enumerate(result.selected, 1)
    ]
    head = '<tr><th>rank</th><th class="text">id</th><th>gain</th><th>covered</th><th>unique</th><th></th></tr>'
    text = (
        '<p class="note">Gain (the whole bar) is what a set adds to those above it.<br>'
        "Unique (the dark part) is what would be lost without it.</p>"
        f"<table>{head}{''.join(rows[:shown])}</table>"
    )
    if rest := rows[shown:]:
        text += f"<details><summary>{counted(len(rest), 'more pick')}</summary>"
        text += f"<table>{head}{''.join(rest)}</table></details>"
    return text


def _run(result: SelectionFigures) -> str:
    stats = result.stats
    facts = [f"{counted(stats.jobs, 'Beam job')} in {stats.seconds:,.1f} s"]
    if isinstance(result, ResultFigures):
        facts += [
            f"algorithm {result.algorithm}",
            f"seed {result.seed}",
            f"at most {counted(stats.peak_stored_elements, 'element')} held",
        ]
    rows = "".join(
        f'<tr><td>{number}</td><td class="text">{escape(job.name)}</td>'
        f"<td>{'reused' if job.reused else f'{job.seconds:,.1f} s'}</td></tr>"
        for number, job in enumerate(stats.passes, 1)
    )
    head = '<tr><th>job</th><th class="text">pass</th><th>time</th></tr>'
    table = f'<table class="jobs">{head}{rows}</table>' if rows else ""
    return f"<h2>The run</h2><p>{escape('; '.join(facts))}.</p>{table}"
