"""Read the ids and coordinates of places. `near_places` makes the sets."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.raw import point_cells, records, row_ids
from maxcov_transforms.formats.raw.row_ids import Rows
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import columns, decimal_marks, number_text
from maxcov_transforms.wording import option

EARTH_KM = 6371.0088
"""This is the Earth's mean radius."""
_ON_SPHERE = ("longitude", "latitude")
_ON_PLANE = ("x", "y")
POINT, NORTH_FIRST = "point", "latitude and longitude"
"""A column with both coordinates has one of these roles. A plain pair of numbers starts with the longitude in POINT."""
FLAGS = (
    "radius",
    "id_column",
    "site_id_column",
    "header",
    "delimiter",
    "quotes",
    "sheet",
    *(f"{role}_column" for role in _ON_SPHERE + _ON_PLANE),
)
_SWAPPED_SHARE = 0.01
"""If fewer than this share of the rows have an impossible latitude, those are typos and not swapped columns."""
_KM_IN = {"km": 1.0, "m": 0.001, "mi": 1.609344}
_NAMES = {
    "longitude": r"(.*[\W_])?(lon|lng|long|longitud|longitude|longitudine)([\W_].*)?|decimallongitude|intptlong?",
    "latitude": r"(.*[\W_])?(lat|latitud|latitude|latitudine)([\W_].*)?|decimallatitude|intptlat",
    "x": r"x|easting|(point|coord)[ _]?x|x[ _]?coord(inate)?",
    "y": r"y|northing|(point|coord)[ _]?y|y[ _]?coord(inate)?",
}


@dataclass(frozen=True)
class Radius:
    length: float
    on_sphere: bool
    """The radius had a unit, and `length` is in kilometres."""

    @classmethod
    def of(cls, options: ReadOptions) -> "Radius":
        found = re.fullmatch(rf"\s*({number_text.PATTERN})\s*({'|'.join(_KM_IN)})?\s*", str(options.radius).lower())
        if not found or not 0 <= float(found[1]) < math.inf:
            raise InputError(f"{option(radius=options.radius)} is no distance. Write it like 50km, 800m or 30mi.")
        if options.graded and not float(found[1]):
            raise InputError(
                f"with {option(graded=True)} a place is worth 1 - distance / radius.\n"
                f"Give a {option('radius')} above 0."
            )
        return cls(float(found[1]) * _KM_IN.get(found[2], 1), on_sphere=found[2] is not None)

    @property
    def roles(self) -> tuple[str, str]:
        return _ON_SPHERE if self.on_sphere else _ON_PLANE

    def in_space(self, coordinates: Array) -> Array:
        """Return points between which distances are straight lines.

        Degrees become points on the unit sphere, where the date line and the poles need no special case.
        """
        if not self.on_sphere:
            return coordinates
        east, north = np.radians(coordinates.T)
        return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])

    @staticmethod
    def from_space(spots: Array) -> Array:
        """Return the longitudes and latitudes of points on the unit sphere."""
        x, y, z = spots.T
        return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))

    def straight(self, spots: Array) -> float:
        """Return the radius as a straight line, enlarged so that rounding loses no place at exactly this distance."""
        length = 2 * math.sin(min(self.length / EARTH_KM, math.pi) / 2) if self.on_sphere else self.length
        return length + 8 * np.finfo(np.float64).eps * max(length, float(np.abs(spots).max(initial=0)))

    def scores_of(self, straight: Array) -> Array:
        """Return 1 - distance / radius for the lengths of straight lines between points from `in_space`."""
        distances = 2 * EARTH_KM * np.arcsin(np.minimum(straight / 2, 1)) if self.on_sphere else straight
        return (self.length - distances) / self.length


def for_sites(options: ReadOptions) -> ReadOptions:
    """Return the options for reading `--sites`. Without `--site-id-column`, `--id-column` applies to the sites too."""
    name = options.site_id_column or options.id_column
    return replace(options, id_column=name, site_id_column=name)


def describe(
    file: IO[bytes], path: str, options: ReadOptions, weights: str | None = None, flag: str = option("weight_columns")
) -> Layout | None:
    """`weights` is a further column to read, or "" for one with a usual name. Messages call its setting `flag`."""
    return records.describe(file, path, options, partial(_roles, options, weights, flag))


def _roles(options: ReadOptions, weights: str | None, flag: str, found: records.Columns) -> dict[str, int]:
    roles = _coordinates(options, found)
    roles |= row_ids.role(found, options, roles.values())
    roles |= found.of_groups(options, roles)
    if weights is None:
        return roles
    at = found.position(weights, flag) if weights else found.first_named(*row_ids.AMOUNT_NAMES)
    if at is None:
        raise InputError(
            f"{found.path} has no column of weights. {found.listing}\nName it with {option('weight_columns')}."
        )
    return roles | {"weight": at}


def _coordinates(options: ReadOptions, found: records.Columns) -> dict[str, int]:
    radius = Radius.of(options)
    wanted, others = (_ON_SPHERE, _ON_PLANE) if radius.on_sphere else (_ON_PLANE, _ON_SPHERE)
    if are_named(others, options):
        raise _wrong_unit(found.path, options, radius)
    if point := _named_point(wanted, found, options):
        return point
    if found.geometry is not None and not are_named(wanted, options):
        return {POINT: found.geometry}
    roles = _found(wanted, found, options)
    if len(roles) == 2:
        return roles
    has_the_others = len(_found(others, found, options)) == 2
    # Beside latitudes and longitudes, a point is in degrees too.
    may_have_points = not are_named(wanted, options) and (radius.on_sphere or not has_the_others)
    if may_have_points and (point := _found_point(wanted, found)):
        return point
    if has_the_others:
        raise _wrong_unit(found.path, options, radius)
    role = next(role for role in wanted[::-1] if role not in roles)
    raise InputError(f"{found.path} has no column of {role}. {found.listing}\nName it with {_column_option(role)}.")


def _column_option(role: str) -> str:
    return option(f"{role}_column")


def shows_coordinates(found: records.Columns) -> bool:
    """Return whether some column holds points, or has the name of a coordinate."""
    is_called = any(_is_called(role, name) for role in _NAMES for name in found.names if found.has_names)
    has_points = any(point_cells.are_points(found.first_cells(at)) for at in range(len(found.names)))
    return is_called or has_points or found.geometry is not None


def are_named(roles: tuple[str, str], options: ReadOptions) -> bool:
    return any(getattr(options, f"{role}_column") for role in roles)


def _named_point(wanted: tuple[str, str], found: records.Columns, options: ReadOptions) -> dict[str, int]:
    """Return the role of a column of points that the settings name.

    If only one coordinate's setting names the column, a plain pair of numbers starts with that coordinate.
    """
    given = {role: name for role in wanted if (name := getattr(options, f"{role}_column"))}
    positions = {found.position(name, _column_option(role)) for role, name in given.items()}
    if len(positions) != 1 or not point_cells.are_points(found.first_cells(at := positions.pop())):
        return {}
    return _point_role(wanted, found, at) if len(given) == 2 else {POINT if wanted[0] in given else NORTH_FIRST: at}


def _found_point(wanted: tuple[str, str], found: records.Columns) -> dict[str, int]:
    fitting = [at for at in range(len(found.names)) if point_cells.are_points(found.first_cells(at))]
    choices = [_point_role(wanted, found, at) for at in fitting]
    first_points = [
        point_cells.parse(pa.array(found.first_cells(at), pa.large_string()), role == POINT)
        for choice in choices
        for role, at in choice.items()
    ]
    # An export may have the same points in two spellings.
    if not all(np.allclose(each, first_points[0], rtol=0, atol=1e-5, equal_nan=True) for each in first_points):
        flags = " and ".join(map(_column_option, wanted))
        raise InputError(f"{found.path} has several columns of points. {found.listing}\nGive one to both {flags}.")
    return choices[0] if choices else {}


def _point_role(wanted: tuple[str, str], found: records.Columns, at: int) -> dict[str, int]:
    name = found.all_names[at] if found.has_names else ""
    starts_east = wanted == _ON_PLANE or point_cells.has_longitudes_first(name, found.first_cells(at))
    return {POINT if starts_east else NORTH_FIRST: at}


def _found(roles: tuple[str, str], found: records.Columns, options: ReadOptions) -> dict[str, int]:
    positions = {}
    for role in roles:
        fitting = [at for at, name in enumerate(found.names) if found.has_names and _is_called(role, name)]
        if name := getattr(options, f"{role}_column"):
            positions[role] = found.position(name, _column_option(role))
            _check_position(role, name, found)
        elif len(fitting) > 1:
            raise InputError(
                f"{found.path} has several columns of {role}. {found.listing}\nChoose with {_column_option(role)}."
            )
        elif fitting:
            positions[role] = fitting[0]
    return positions


def _is_called(role: str, name: str) -> bool:
    """Return whether the name fits this role alone. A name such as `lat_lon` fits two, and so counts for neither."""
    return [each for each, pattern in _NAMES.items() if re.fullmatch(pattern, name.strip().lower())] == [role]


def _check_position(role: str, given: str, found: records.Columns) -> None:
    """Refuse a position for the latitude that the header calls the longitude, or the reverse."""
    name = found.all_names[found.position(given, _column_option(role))]
    other = dict(zip(_ON_SPHERE, _ON_SPHERE[::-1], strict=True)).get(role)
    if other and found.has_names and given.isdecimal() and _is_called(other, name):
        setting = option(**{f"{role}_column": int(given)})
        raise InputError(
            f"{setting} is the column {name!r:.40} of {found.path}. {found.listing}\n"
            "Swap the two positions. If the header is wrong, give the columns by their names."
        )


def _wrong_unit(path: str, options: ReadOptions, radius: Radius) -> InputError:
    if radius.on_sphere:
        return InputError(
            f"{path} has x and y, so the radius is in their unit, and takes none.\nWrite it as a plain number. If they "
            f"are degrees, name them with {option('longitude_column')} and {option('latitude_column')}."
        )
    with_unit = option(radius=f"{options.radius}km")
    return InputError(
        f"{path} has latitudes and longitudes, so the radius needs a unit.\n"
        f"Write it like {with_unit}; the other units are m and mi."
    )


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Rows, columns.Column | None]]:
    """Yield the places, and the cells of their weights if those are read.

    A place's values are its longitude and latitude, or x and y.
    """
    radius = Radius.of(split.options)
    for (table, all_lines, of_all_lines), numbers in records.numbered_pieces(file, split, counts):
        data = of_all_lines.sound_rows()
        table = {role: columns.take(column, data) for role, column in table.items()}
        faults = Faults(all_lines[data], split, counts)
        names = columns.texts(table["set"]) if "set" in table else row_ids.numbered(numbers[data], split)
        faults.mark(names.sizes == 0, "the place has no id.\nGive it one")
        if role := next((each for each in (POINT, NORTH_FIRST) if each in table), None):
            values = _points(table[role], role == POINT, faults)
        else:
            values = np.column_stack([_numbers(table[role], role, faults, split) for role in radius.roles])
        if radius.on_sphere:
            _check_degrees(values, all_lines[data], faults, swap_advice(split.layout))
        sound = faults.sound_rows()
        yield (
            Rows(names, values, all_lines[data]).take(sound),
            table["weight"].take(sound) if "weight" in table else None,
        )


def _numbers(column: columns.Column, role: str, faults: Faults, split: Split) -> Array:
    if pa.types.is_integer(column.type) or pa.types.is_float64(column.type):
        values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    else:
        words = pc.replace_substring(columns.strings(column), "−", "-")
        # Degrees never reach a thousand, so a comma in them is a decimal mark.
        if role in _ON_SPHERE:
            words = pc.replace_substring(words, ",", ".")
        elif (
            decimal_marks.of(split.path, words, split.options.decimal, may_be_stored=split.options.decimal is None)
            == ","
        ):
            words = pc.replace_substring(pc.replace_substring(words, ".", ""), ",", ".")
        values = number_text.parse(words)

    def problem(row: int) -> str:
        return f"the {role} {columns.strings(column)[row].as_py()!r:.40} is no number.\nWrite it like -47.25"

    faults.mark(~np.isfinite(values), problem)
    return values


def _points(column: columns.Column, pairs_start_east: bool, faults: Faults) -> Array:
    words = columns.strings(column)
    values = point_cells.parse(words, pairs_start_east)
    faults.mark(
        np.isnan(values.sum(axis=1)),
        lambda row: f"{words[row].as_py()!r:.40} is no point.\nGive the place one, such as its centre",
    )
    return values


def swap_advice(layout: Layout) -> str:
    """Return advice on how to have the coordinates read the other way round."""
    names = records.names_by_role(layout)
    if "latitude" in names:
        east, north = (names[role] for role in _ON_SPHERE)
        return f"pass {option(latitude_column=east, longitude_column=north)}"
    if NORTH_FIRST in names:
        return f"pass {option(longitude_column=names[NORTH_FIRST])}, which puts the longitude first"
    return "write each point with its longitude first"


def are_on_earth(values: Array) -> Array:
    east, north = values.T
    return (np.abs(north) <= 90) & (east >= -180) & (east <= 360)


def _check_degrees(values: Array, lines: Array, faults: Faults, swap: str) -> None:
    east, north = values.T
    are_numbers = np.isfinite(values).all(axis=1)
    are_nowhere = are_numbers & ~are_on_earth(values)
    would_be_somewhere = are_on_earth(values[:, ::-1])

    def problem(row: int) -> str:
        seen = f"there is no place at latitude {north[row]:g} and longitude {east[row]:g}"
        if would_be_somewhere[row]:
            return f"{seen}.\nIf the two are swapped, {swap}"
        return (
            f"{seen}.\nGive degrees; for a plane, name the columns with {option('x_column')} and {option('y_column')}"
        )

    # Skipping these rows would leave all the others swapped, so the error ignores `skip_bad_rows`.
    is_common = are_nowhere.sum() >= max(2, _SWAPPED_SHARE * are_numbers.sum())
    if is_common and would_be_somewhere[are_numbers].all():
        row = int(are_nowhere.argmax())
        raise RowError(int(lines[row]), f"{problem(row)}.")
    faults.mark(are_nowhere, problem)
