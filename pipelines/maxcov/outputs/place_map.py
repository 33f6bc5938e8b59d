"""The picks of `points` among a sample of the places, as SVG. Degrees are drawn on a plain grid."""

import math
from html import escape

import numpy as np

from maxcov.outputs.figures import Ground, Pick
from maxcov.outputs.phrases import printable

_WIDTH = 760
_MOST_HEIGHT = 560
_KM_PER_DEGREE = 111.195
_MOST_STRETCH = 20
"""Of a circle near a pole."""
_MOST_PICKS = 3000
_MOST_LABELS = 15
_FEW_DOTS = 1000
_LEAST_REACH = 3
"""In pixels. A smaller one would be lost among the places, so the pick gets a solid mark of this size."""


def svg(picks: tuple[Pick, ...], ground: Ground) -> str:
    shown = picks[:_MOST_PICKS]
    spots = np.append(np.array([pick.location for pick in shown]), ground.places).reshape(-1, 2)
    half_axes = np.full((len(shown), 2), ground.radius, np.float64)
    if ground.on_sphere:
        spots, half_axes = _flattened(spots, ground, len(shown))
    low = np.minimum(spots.min(axis=0), (spots[: len(shown)] - half_axes).min(axis=0))
    high = np.maximum(spots.max(axis=0), (spots[: len(shown)] + half_axes).max(axis=0))
    spans = np.where(high > low, high - low, 1) * 1.08
    scale = min(_WIDTH / spans[0], _MOST_HEIGHT / spans[1])
    height = max(80, math.ceil(spans[1] * scale))
    drawn = (spots - (low + high) / 2) * [scale, -scale] + [_WIDTH / 2, height / 2]
    parts = [_dots(drawn[len(shown) :])]
    for rank, (pick, spot, axes) in enumerate(zip(shown, drawn, half_axes * scale, strict=False), 1):
        parts.append(_reach(f"{rank}: {printable(pick.id)}", *spot, *axes))
    for rank, (x, y) in enumerate(drawn[: len(shown)] if len(shown) <= _MOST_LABELS else (), 1):
        parts.append(f'<text x="{x:.1f}" y="{y + 4:.1f}" text-anchor="middle" font-weight="bold">{rank}</text>')
    label = 'role="img" aria-label="The picks and what they reach"'
    return f'<svg viewBox="0 0 {_WIDTH} {height}" {label}>{"".join(parts)}</svg>'


def _dots(spots: np.ndarray) -> str:
    path = "".join(f"M{x:.1f} {y:.1f}h0" for x, y in spots.tolist())
    width = 2 if len(spots) > _FEW_DOTS else 4
    return f'<path d="{path}" stroke="#888" stroke-width="{width}" stroke-linecap="round"/>'


def _reach(title: str, x: float, y: float, across: float, up: float) -> str:
    shape = f'cx="{x:.1f}" cy="{y:.1f}" rx="{max(across, _LEAST_REACH):.1f}" ry="{max(up, _LEAST_REACH):.1f}"'
    paint = 'fill="#2a6fdb" stroke="#fff"' if up < _LEAST_REACH else 'fill="#2a6fdb33" stroke="#2a6fdb"'
    return f"<ellipse {shape} {paint}><title>{escape(title)}</title></ellipse>"


def note(picks: tuple[Pick, ...]) -> str:
    which = f"The first {_MOST_PICKS:,} picks" if len(picks) > _MOST_PICKS else "The picks"
    return f"{which} in blue, with their reach if that shows. The grey dots are places, or a sample of them."


def _flattened(spots: np.ndarray, ground: Ground, picks: int) -> tuple[np.ndarray, np.ndarray]:
    """True to scale at the middle latitude, and cut where the longitudes leave their widest gap."""
    east, north = spots.T
    ordered = np.sort(east % 360)
    start = np.roll(ordered, -1)[np.diff(ordered, append=ordered[0] + 360).argmax()]
    squeeze = max(math.cos(math.radians((north.min() + north.max()) / 2)), 1 / _MOST_STRETCH)
    degrees = min(ground.radius / _KM_PER_DEGREE, 180)
    stretch = 1 / np.cos(np.radians(north[:picks])).clip(1 / _MOST_STRETCH)
    half_axes = np.column_stack([(degrees * stretch).clip(max=180) * squeeze, np.full(picks, degrees)])
    return np.column_stack([(east % 360 - start) % 360 * squeeze, north]), half_axes
