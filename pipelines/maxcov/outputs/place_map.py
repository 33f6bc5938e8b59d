"""Draw the sites of `points` among a sample of the places, as SVG. Degrees are drawn on a plain grid.

Marks have the size that a phone needs, and are set apart at that size. The style sheet shrinks them on a wide screen.
"""

import math
import string
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from maxcov.outputs import markup
from maxcov.outputs.figures import Ground, Pick, Place, SelectionFigures
from maxcov.outputs.page_style import BLUE, ORANGE, SLATE
from maxcov.outputs.phrases import amount, printable

LETTERS = string.ascii_uppercase
"""These letters name the places that are left out."""
_WIDTH = 760
_MOST_HEIGHT = 640
_MARGIN = 24
_SCALE_HEIGHT = 44
_KM_PER_DEGREE = 111.195
_MOST_STRETCH = 20
"""A circle near a pole is stretched by at most this factor."""
_MOST_SITES = 3000
_MOST_NUMBERS = 99
_FEW_DOTS = 1000
_LEAST_REACH = 3
"""A smaller circle would be lost among the places, so such a site gets a solid mark of this size."""
_MARK = 34
_MOVES = np.append(0, np.outer(np.arange(2, 16) * _MARK / 2, np.exp(1j * np.radians(np.arange(-90, 270, 30)))))
"""A mark may move from its own spot by these offsets, which are complex numbers with the shortest first."""

_NEW = f'<circle r="16" fill="{BLUE}" stroke="#fff" stroke-width="1.5"/>'
_OLD = f'<path d="M-8-8h16v16h-16z" fill="{SLATE}" stroke="#fff" stroke-width="1.5"/>'
_OUT = f'<path d="M0-19L19 0L0 19L-19 0z" fill="{ORANGE}" stroke="#fff" stroke-width="1.5"/>'


def figure(result: SelectionFigures, ground: Ground) -> str:
    new, old, out = result.selected[:_MOST_SITES], result.existing[:_MOST_SITES], result.left_out or ()
    named: list[Pick | Place] = [*new, *old, *out]
    sites = len(new) + len(old)
    spots = np.append(np.array([each.location for each in named]), ground.places).reshape(-1, 2)
    half_axes = np.full((sites, 2), ground.radius, np.float64)
    if ground.on_sphere:
        spots, half_axes = _flattened(spots, ground, sites)
    drawn, scale, height = _fitted(spots, half_axes)
    at_new, at_old, at_out, backdrop = np.split(drawn, [len(new), sites, len(named)])
    reaches = half_axes * scale

    parts = [_dots(backdrop), *_reaches(old, at_old, reaches[len(new) :], SLATE), *_reaches(new, at_new, reaches, BLUE)]
    parts += [_mark(_OLD, x, y, _name(site)) for site, (x, y) in zip(old, at_old, strict=True)]
    signs = [(str(rank), _NEW, BLUE, _name(pick)) for rank, pick in enumerate(new[:_MOST_NUMBERS], 1)]
    signed = np.concatenate([at_new[: len(signs)], at_out[: len(LETTERS)]])
    signs += [(letter, _OUT, ORANGE, _name(place)) for letter, place in zip(LETTERS, out, strict=False)]
    parts += _signs(signs, signed, _set_apart(signed, at_old[:_MOST_NUMBERS], height))
    parts.append(_scale_bar(scale / _KM_PER_DEGREE if ground.on_sphere else scale, ground.on_sphere, height))
    box = f'viewBox="0 0 {_WIDTH} {height + _SCALE_HEIGHT}"'
    drawing = f'<svg class="map" {box} role="img" aria-label="The sites and what they reach">{"".join(parts)}</svg>'
    return markup.legend(_legend(result, ground)) + drawing


def _legend(result: SelectionFigures, ground: Ground) -> Iterator[tuple[str, str]]:
    def some(sites: Sequence[Pick]) -> str:
        return f" (the first {_MOST_SITES:,})" if len(sites) > _MOST_SITES else ""

    if result.selected:
        numbers = "with its rank" + f" up to {_MOST_NUMBERS}" * (len(result.selected) > _MOST_NUMBERS)
        yield _NEW, f"{'new site' if result.existing else 'pick'}{some(result.selected)}, {numbers}"
    if result.existing:
        yield _OLD, f"existing site{some(result.existing)}"
    radius = amount(round(ground.radius, 6)) + " km" * ground.on_sphere
    yield f'<circle r="17" fill="{BLUE}22" stroke="{BLUE}" stroke-width="2"/>', f"reach of {radius}"
    if result.left_out:
        yield _OUT, "heavy place that is left out"
    yield '<circle r="5" fill="#888"/>', "places, or a sample of them"


def _fitted(spots: np.ndarray, half_axes: np.ndarray) -> tuple[np.ndarray, float, int]:
    """Return the spots in the drawing, its scale and its height. The first spots are sites, with those `half_axes`."""
    low = np.minimum(spots.min(axis=0), (spots[: len(half_axes)] - half_axes).min(axis=0))
    high = np.maximum(spots.max(axis=0), (spots[: len(half_axes)] + half_axes).max(axis=0))
    spans = np.where(high > low, high - low, (high - low).max() / 5 or 1)
    scale = min((_WIDTH - 2 * _MARGIN) / spans[0], (_MOST_HEIGHT - 2 * _MARGIN) / spans[1])
    height = max(_MOST_HEIGHT // 3, math.ceil(spans[1] * scale) + 2 * _MARGIN)
    return (spots - (low + high) / 2) * [scale, -scale] + [_WIDTH / 2, height / 2], scale, height


def _dots(spots: np.ndarray) -> str:
    path = "".join(f"M{x:.1f} {y:.1f}h0" for x, y in spots.tolist())
    width = 2 if len(spots) > _FEW_DOTS else 5
    return f'<path d="{path}" stroke="#8889" stroke-width="{width}" stroke-linecap="round"/>'


def _reaches(sites: Sequence[Pick], spots: np.ndarray, half_axes: np.ndarray, colour: str) -> Iterator[str]:
    for site, (x, y), (across, up) in zip(sites, spots, half_axes, strict=False):
        shape = f'cx="{x:.1f}" cy="{y:.1f}" rx="{max(across, _LEAST_REACH):.1f}" ry="{max(up, _LEAST_REACH):.1f}"'
        paint = f'fill="{colour}" stroke="#fff"' if up < _LEAST_REACH else f'fill="{colour}22" stroke="{colour}"'
        yield f"<ellipse {shape} {paint}><title>{_name(site)}</title></ellipse>"


def _name(named: Pick | Place) -> str:
    return escape(printable(named.label or named.id))


def _mark(shape: str, x: float, y: float, title: str = "") -> str:
    title = title and f"<title>{title}</title>"
    return f'<g transform="translate({x:.1f} {y:.1f})"><g class="mark">{shape}{title}</g></g>'


def _set_apart(spots: np.ndarray, others: np.ndarray, height: int) -> np.ndarray:
    """Each mark in turn takes the nearest position at which it hides no earlier one, and none of the `others`."""
    taken = np.concatenate([others, spots]) @ [1, 1j]
    room = np.append(np.full(len(others), _MARK * 0.65), np.full(len(spots), _MARK))
    for at in range(len(others), len(taken)):
        choices = taken[at] + _MOVES
        across, up = np.abs(choices.real - _WIDTH / 2), np.abs(choices.imag - height / 2)
        choices = choices[(across <= (_WIDTH - _MARK) / 2) & (up <= (height - _MARK) / 2)]
        overlaps = (room[:at] - np.abs(choices[:, None] - taken[:at])).max(axis=1, initial=0)
        taken[at] = choices[overlaps.argmin()]
    return np.column_stack([taken.real, taken.imag])[len(others) :]


def _signs(signs: list[tuple[str, str, str, str]], spots: np.ndarray, positions: np.ndarray) -> list[str]:
    """Draw signs from their text, shape, colour and title. A sign that had to move is tied to its spot by a line."""
    lines, marks = [], []
    for (text, shape, colour, title), (x, y), (to_x, to_y) in zip(signs, spots, positions, strict=True):
        if (x, y) != (to_x, to_y):
            lines.append(f'<path d="M{x:.1f} {y:.1f}L{to_x:.1f} {to_y:.1f}" stroke="{colour}" stroke-width="1.5"/>')
            lines.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{colour}"/>')
        marks.append(_mark(f'{shape}<text class="sign" y="7.5">{text}</text>', to_x, to_y, title))
    return lines + marks


def _scale_bar(scale: float, is_in_km: bool, top: int) -> str:
    """Draw a scale bar with a round length, of up to a quarter of the map's width."""
    most = _WIDTH / 4 / scale
    power = 10.0 ** math.floor(math.log10(most))
    length = power * max(factor for factor in (1, 2, 5) if factor == 1 or factor * power <= most)
    y, width = top + _SCALE_HEIGHT - 14, length * scale
    bar = f'<path d="M{_MARGIN} {y - 6}v6h{width:.1f}v-6" fill="none" stroke="currentColor" stroke-width="2"/>'
    return bar + _mark(f'<text y="-6">{amount(length)}{" km" * is_in_km}</text>', _MARGIN + width / 2, y - 4)


def _flattened(spots: np.ndarray, ground: Ground, picks: int) -> tuple[np.ndarray, np.ndarray]:
    """Project degrees onto a plane that is true to scale at the middle latitude, and cut at the widest gap in
    longitude.
    """
    east, north = spots.T
    ordered = np.sort(east % 360)
    start = np.roll(ordered, -1)[np.diff(ordered, append=ordered[0] + 360).argmax()]
    squeeze = max(math.cos(math.radians((north.min() + north.max()) / 2)), 1 / _MOST_STRETCH)
    degrees = min(ground.radius / _KM_PER_DEGREE, 180)
    stretch = 1 / np.cos(np.radians(north[:picks])).clip(1 / _MOST_STRETCH)
    half_axes = np.column_stack([(degrees * stretch).clip(max=180) * squeeze, np.full(picks, degrees)])
    return np.column_stack([(east % 360 - start) % 360 * squeeze, north]), half_axes
