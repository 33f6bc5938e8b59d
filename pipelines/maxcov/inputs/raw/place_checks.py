"""Check what only all places together show: degrees that pass as a plane, swapped coordinates, and places at 0,0."""

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import geojson, places, records
from maxcov_transforms.formats.raw.places import Radius
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions
from maxcov_transforms.wording import option

_ANTARCTIC = -60
"""Nobody lives south of this latitude, but swapped coordinates put much of the Americas there."""
_OPEN_SEA = 10
"""Points on a plane are often within this distance of 0,0, and places on Earth seldom are."""
_BEYOND_A_HUNDRED = 100
"""Made-up points often run to 100, but then in y too."""
_MARGIN = 0.5
"""A site may lie this many degrees outside the places and still count as among them."""


def checked(layout: Layout, values: Array, path: str, options: ReadOptions) -> Layout:
    """Return the layout with its warnings. Settings that name the coordinates turn off the checks of what they are."""
    radius = Radius.of(options)
    if len(values) and not places.are_named(radius.roles, options):
        if radius.on_sphere:
            layout = _checked_for_a_swap(layout, values, path)
        elif _look_like_degrees(layout, values, radius.length):
            raise _degrees_or_plane(layout, path)
    at_zero = int((values == 0).all(axis=1).sum())
    if at_zero < 2 or not radius.on_sphere:
        return layout
    return layout.warned(
        f"{path} has {at_zero:,} places at 0,0, which cover each other.\nIf that stands for an unknown position, take "
        f"them out, or empty those cells and pass {option(skip_bad_rows=True)}."
    )


def _checked_for_a_swap(layout: Layout, values: Array, path: str) -> Layout:
    """Look for swapped coordinates.

    A plain pair is refused, but under a header or a standard order it is only a warning.
    """
    east, north = np.median(values, axis=0)
    if not north < _ANTARCTIC <= east or not places.are_on_earth(values[:, ::-1]).all():
        return layout
    seen = (
        f"the places of {path} lie around Antarctica.\nIf their coordinates are swapped, {places.swap_advice(layout)}."
    )
    if name := records.names_by_role(layout).get(places.NORTH_FIRST):
        raise InputError(f"{seen} If they are right, pass {option(latitude_column=name)}.")
    return layout.warned(f"{seen} If they are right, pass {_flags(layout, 'longitude', 'latitude')}.")


def _look_like_degrees(layout: Layout, values: Array, radius: float) -> bool:
    names = records.names_by_role(layout)
    if names.get("x", "").lower() == "easting" or not places.are_on_earth(values).all():
        return False
    if isinstance(layout.details, geojson.Features):
        return True
    if not (values % 0.5).any():
        return False
    lows, highs = values.min(axis=0), values.max(axis=0)
    extent = float(np.linalg.norm(highs - lows))
    from_origin = np.linalg.norm(np.clip(0, lows, highs))
    starts_at_origin = lows.min() >= 0 and from_origin <= _OPEN_SEA
    is_wide = np.abs(values[:, 0]).max() > _BEYOND_A_HUNDRED and not starts_at_origin
    # A radius that holds all places was meant in metres or kilometres.
    return bool(is_wide or from_origin > max(extent / 2, _OPEN_SEA) or radius > max(extent, _OPEN_SEA))


def _degrees_or_plane(layout: Layout, path: str) -> InputError:
    return InputError(
        f"the coordinates in {path} look like degrees, but the radius has no unit.\nIf they are degrees, give it one, "
        f"such as km or m, and pass {_flags(layout, 'longitude', 'latitude')}. "
        f"If they are on a plane, pass {_flags(layout, 'x', 'y')}."
    )


def _flags(layout: Layout, east: str, north: str) -> str:
    """Return the settings that name the columns which were found, in the roles `east` and `north`."""
    names = records.names_by_role(layout)
    found = [name for role, name in names.items() if role not in ("set", "weight")]
    return option(**{f"{east}_column": found[0], f"{north}_column": found[-1]})


def check_sites(sites: Array, all_places: Array, path: str) -> None:
    """Refuse sites that reach no place, but would lie among the places if their coordinates were swapped."""
    if not len(all_places):
        return
    lows, highs = all_places.min(axis=0) - _MARGIN, all_places.max(axis=0) + _MARGIN

    def among(values: Array) -> Array:
        return ((lows <= values) & (values <= highs)).all(axis=1)

    if not among(sites).any() and among(sites[:, ::-1]).mean() > 0.5:
        raise InputError(
            f"nothing in {path} is near the other file's rows, but it would be with its coordinates swapped.\n"
            "Swap the two in the file that has them the wrong way round. If both are right, leave this file out."
        )
