"""The coverage after each pick, as SVG."""

import math
from dataclasses import dataclass

from maxcov.outputs import digits, sentences
from maxcov.outputs.figures import ResultFigures, SelectionFigures
from maxcov.outputs.phrases import amount, counted

_WIDTH = 760
_HEIGHT = 290
_LEFT = 84
_RIGHT = 24
_TOP = 24
_BOTTOM = 44
_MOST_DOTS = 40
_BLUE = "#2a6fdb"
_ORANGE = "#c2571a"


@dataclass(frozen=True)
class _Axes:
    picks: int
    top: float

    def x(self, rank: float) -> str:
        return f"{_LEFT + (_WIDTH - _LEFT - _RIGHT) * rank / self.picks:.1f}"

    def y(self, covered: float) -> str:
        return f"{_HEIGHT - _BOTTOM - (_HEIGHT - _BOTTOM - _TOP) * covered / self.top:.1f}"

    def rule(self, level: float, style: str) -> str:
        return f'<line x1="{self.x(0)}" x2="{self.x(self.picks)}" y1="{self.y(level)}" y2="{self.y(level)}" {style}/>'


def svg(result: SelectionFigures) -> str:
    """Empty if nothing is covered."""
    bound = result.upper_bound if isinstance(result, ResultFigures) else 0
    axes = _Axes(len(result.selected), max(result.coverage, bound))
    if not axes.picks or not axes.top:
        return ""
    parts = _grid(axes)
    if isinstance(result, ResultFigures):
        parts += _bounds(axes, result)
    parts += _curve(axes, result)
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Coverage after each pick">{"".join(parts)}</svg>'
    )


def _grid(axes: _Axes) -> list[str]:
    parts = []
    for level in _ticks(axes.top, whole=isinstance(axes.top, int)):
        label = f"{level:.3g}" if axes.top >= 1e9 else amount(level)
        parts.append(axes.rule(level, 'stroke="#8884"'))
        parts.append(f'<text x="{_LEFT - 8}" y="{axes.y(level)}" dy="4" text-anchor="end">{label}</text>')
    for rank in _ticks(axes.picks, whole=True):
        parts.append(
            f'<text x="{axes.x(rank)}" y="{_HEIGHT - _BOTTOM + 18}" text-anchor="middle">{amount(rank)}</text>'
        )
    parts.append(f'<text x="{axes.x(axes.picks / 2)}" y="{_HEIGHT - 4}" text-anchor="middle">sets picked</text>')
    return parts


def _ticks(top: float, whole: bool) -> list[float]:
    power = 10 ** math.floor(math.log10(top / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * 6 >= top)
    if whole:
        step = max(1, round(step))
    return [step * number for number in range(int(top / step) + 1)]


def _bounds(axes: _Axes, result: ResultFigures) -> list[str]:
    """The likely bound has its label on the right, because the two lines may be close."""
    limits = []
    if result.k_given or result.budget is None:
        limits.append(counted(result.k, "set"))
    if result.budget is not None:
        limits.append(f"a budget of {amount(result.budget)}")
    label = f"proven upper bound for {' and '.join(limits)}: {digits.upper(result.upper_bound)}"
    parts = [
        axes.rule(result.upper_bound, f'stroke="{_ORANGE}" stroke-dasharray="6 4" stroke-width="1.5"'),
        f'<text x="{axes.x(0)}" y="{axes.y(result.upper_bound)}" dy="-7">{label}</text>',
    ]
    if result.likely_bound is not None and sentences.has_likely_bound(result):
        label = f"likely bound: {digits.upper(result.likely_bound)}"
        place = f'x="{axes.x(axes.picks)}" y="{axes.y(result.likely_bound)}"'
        parts.append(axes.rule(result.likely_bound, f'stroke="{_ORANGE}" stroke-dasharray="2 3"'))
        parts.append(f'<text {place} dy="-7" text-anchor="end">{label}</text>')
    return parts


def _curve(axes: _Axes, result: SelectionFigures) -> list[str]:
    points = [(axes.x(rank), axes.y(pick.covered)) for rank, pick in enumerate(result.selected, 1)]
    line = " ".join(map(",".join, [(axes.x(0), axes.y(0)), *points]))
    parts = [
        f'<polygon points="{line} {axes.x(axes.picks)},{axes.y(0)}" fill="{_BLUE}" opacity=".1"/>',
        f'<polyline points="{line}" fill="none" stroke="{_BLUE}" stroke-width="2.5"/>',
    ]
    if axes.picks <= _MOST_DOTS:
        parts += [f'<circle cx="{x}" cy="{y}" r="3.5" fill="{_BLUE}"/>' for x, y in points]
    return parts
