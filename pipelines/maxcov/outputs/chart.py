"""Draw the coverage after each pick as SVG. Positions are in percent, so the text keeps its size on any screen."""

import math
from dataclasses import dataclass

from maxcov.outputs import digits, headline, markup, sentences
from maxcov.outputs.figures import ResultFigures, SelectionFigures
from maxcov.outputs.page_style import BLUE, ORANGE, SLATE
from maxcov.outputs.phrases import amount

_CURVE = f'fill="none" stroke="{BLUE}" stroke-width="2.5" vector-effect="non-scaling-stroke"'
_MOST_DOTS = 40
_PIXELS_PER_DIGIT = 7


@dataclass(frozen=True)
class _Axes:
    picks: int
    top: float

    def x(self, rank: float) -> str:
        return f"{100 * rank / self.picks:.2f}"

    def y(self, covered: float) -> str:
        return f"{100 - 100 * covered / self.top:.2f}"

    def rule(self, level: float, style: str) -> str:
        return f'<line x1="0" x2="100%" y1="{self.y(level)}%" y2="{self.y(level)}%" {style}/>'


def figure(result: SelectionFigures) -> str:
    """Return the chart with its legend, or an empty text if nothing is covered."""
    bound = result.upper_bound if isinstance(result, ResultFigures) else 0
    axes = _Axes(len(result.selected), max(result.coverage, bound))
    if not axes.picks or not axes.top:
        return ""
    levels = _levels(axes.top, headline.exact_whole(result))
    rules = _rules(result)
    parts = _grid(axes, levels, f"{'new ' * bool(result.existing)}{headline.sets_called(result, 2)} picked")
    parts += [axes.rule(level, style) for level, style, _ in rules]
    parts += _curve(axes, result)
    margin = _PIXELS_PER_DIGIT * max(map(len, levels.values())) + 14
    drawing = f'<svg role="img" aria-label="Coverage after each pick">{"".join(parts)}</svg>'
    legend = markup.legend((f'<path d="M-20 0h40" {style} transform="scale(2)"/>', text) for _, style, text in rules)
    return f'{legend}<div class="chart" style="padding-left:{margin}px">{drawing}</div>'


def _levels(top: float, whole: float | None) -> dict[float, str]:
    """Return the heights of the grid's lines with their labels, which are shares if the whole is known."""
    if whole:
        return {whole * share / 100: f"{share:g}%" for share in _ticks(100 * top / whole, whole=False)}
    return {level: f"{level:.3g}" if top >= 1e9 else amount(level) for level in _ticks(top, isinstance(top, int))}


def _grid(axes: _Axes, levels: dict[float, str], title: str) -> list[str]:
    parts = []
    for level, label in levels.items():
        parts.append(axes.rule(level, 'stroke="#8884"'))
        parts.append(f'<text x="-8" y="{axes.y(level)}%" dy="4" text-anchor="end">{label}</text>')
    for rank in _ticks(axes.picks, whole=True):
        parts.append(f'<text x="{axes.x(rank)}%" y="100%" dy="18" text-anchor="middle">{amount(rank)}</text>')
    parts.append(f'<text x="50%" y="100%" dy="38" text-anchor="middle">{title}</text>')
    return parts


def _ticks(top: float, whole: bool) -> list[float]:
    power = 10 ** math.floor(math.log10(top / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * 6 >= top)
    if whole:
        step = max(1, round(step))
    return [step * number for number in range(int(top / step) + 1)]


def _rules(result: SelectionFigures) -> list[tuple[float, str, str]]:
    """Return the height, the style and the meaning of each horizontal line."""
    rules = []
    if result.existing_coverage is not None:
        today = result.existing_coverage
        rules.append((today, f'stroke="{SLATE}" stroke-width="1.5"', f"today: {digits.short(today)}"))
    if not isinstance(result, ResultFigures):
        return rules
    limits = []
    if result.k_given or result.budget is None:
        limits.append(f"{result.k:,} {sentences.sets(result, result.k)}")
    if result.budget is not None:
        limits.append(f"a budget of {amount(result.budget)}")
    label = f"proven upper bound for {' and '.join(limits)}: {digits.upper(result.upper_bound)}"
    rules.append((result.upper_bound, f'stroke="{ORANGE}" stroke-dasharray="6 4" stroke-width="1.5"', label))
    if result.likely_bound is not None and sentences.has_likely_bound(result):
        label = f"likely bound: {digits.upper(result.likely_bound)}"
        rules.append((result.likely_bound, f'stroke="{ORANGE}" stroke-dasharray="2 3"', label))
    return rules


def _curve(axes: _Axes, result: SelectionFigures) -> list[str]:
    heights = (result.existing_coverage or 0, *(pick.covered for pick in result.selected))
    points = [(axes.x(rank), axes.y(covered)) for rank, covered in enumerate(heights)]
    line = " ".join(map(",".join, points))
    parts = [
        '<svg viewBox="0 0 100 100" preserveAspectRatio="none" overflow="visible">',
        f'<polygon points="{line} 100,100 0,100" fill="{BLUE}" opacity=".1"/>',
        f'<polyline points="{line}" {_CURVE}/>',
        "</svg>",
    ]
    if axes.picks <= _MOST_DOTS:
        parts += [f'<circle cx="{x}%" cy="{y}%" r="3.5" fill="{BLUE}"/>' for x, y in points[1:]]
    return parts
