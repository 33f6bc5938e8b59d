"""Reading places: their ids and coordinates. `near_places` makes the sets."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import records, row_ids
from maxcov_transforms.formats.raw.row_ids import Rows
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import columns, number_text, yes_no_scores

EARTH_KM = 6371.0088
"""The mean radius."""
_ON_SPHERE = ("longitude", "latitude")
_ON_PLANE = ("x", "y")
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
_KM_IN = {"km": 1.0, "m": 0.001, "mi": 1.609344}
_NAMES = {
    "longitude": r"(.*[\W_])?(lon|lng|long|longitude)([\W_].*)?|decimallongitude|intptlong?",
    "latitude": r"(.*[\W_])?(lat|latitude)([\W_].*)?|decimallatitude|intptlat",
    "x": r"x|easting|(point|coord)[ _]?x|x[ _]?coord(inate)?",
    "y": r"y|northing|(point|coord)[ _]?y|y[ _]?coord(inate)?",
}


@dataclass(frozen=True)
class Radius:
    length: float
    on_sphere: bool
    """It had a unit, and is now in kilometres."""

    @classmethod
    def of(cls, options: ReadOptions) -> "Radius":
        found = re.fullmatch(rf"\s*({number_text.PATTERN})\s*({'|'.join(_KM_IN)})?\s*", str(options.radius).lower())
        if not found or not 0 <= float(found[1]) < math.inf:
            raise InputError(f"--radius {options.radius} is no distance. Write it like 50km, 800m or 30mi.")
        return cls(float(found[1]) * _KM_IN.get(found[2], 1), on_sphere=found[2] is not None)

    @property
    def roles(self) -> tuple[str, str]:
        return _ON_SPHERE if self.on_sphere else _ON_PLANE

    def in_space(self, coordinates: Array) -> Array:
        """Where distances are straight lines. Within the sphere, the date line and the poles are nothing special."""
        if not self.on_sphere:
            return coordinates
        east, north = np.radians(coordinates.T)
        return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])

    def straight(self, spots: Array) -> float:
        """In that space, and so much longer that rounding loses no place at just this distance."""
        length = 2 * math.sin(min(self.length / EARTH_KM, math.pi) / 2) if self.on_sphere else self.length
        return length + 8 * np.finfo(np.float64).eps * max(length, float(np.abs(spots).max(initial=0)))


def describe(file: IO[bytes], path: str, options: ReadOptions, weights: str | None = None) -> Layout | None:
    """`weights` is a further column to read; empty for one with a usual name."""
    return records.describe(file, path, options, partial(_roles, options, weights))


def _roles(options: ReadOptions, weights: str | None, found: records.Columns) -> dict[str, int]:
    radius = Radius.of(options)
    wanted, others = (_ON_SPHERE, _ON_PLANE) if radius.on_sphere else (_ON_PLANE, _ON_SPHERE)
    roles = _found(wanted, found, options)
    is_the_other_kind = any(getattr(options, f"{role}_column") for role in others)
    if is_the_other_kind or (len(roles) < 2 and len(_found(others, found, options)) == 2):
        raise _wrong_unit(found.path, options, radius)
    for role in (role for role in wanted[::-1] if role not in roles):
        raise InputError(f"{found.path} has no column of {role}. {found.listing}\nName it with --{role}-column.")
    roles |= row_ids.role(found, options, roles.values())
    if weights is None:
        return roles
    at = found.position(weights, "--weight-columns") if weights else found.first_named(*row_ids.AMOUNT_NAMES)
    if at is None:
        raise InputError(f"{found.path} has no column of weights. {found.listing}\nName it with --weight-columns.")
    return roles | {"weight": at}


def _found(roles: tuple[str, str], found: records.Columns, options: ReadOptions) -> dict[str, int]:
    positions = {}
    for role in roles:
        fitting = [at for at, name in enumerate(found.names) if re.fullmatch(_NAMES[role], name.strip().lower())]
        if name := getattr(options, f"{role}_column"):
            positions[role] = found.position(name, f"--{role}-column")
        elif len(fitting) > 1:
            raise InputError(
                f"{found.path} has several columns of {role}. {found.listing}\nChoose with --{role}-column."
            )
        elif fitting and found.has_names:
            positions[role] = fitting[0]
    return positions


def _wrong_unit(path: str, options: ReadOptions, radius: Radius) -> InputError:
    if radius.on_sphere:
        return InputError(
            f"{path} has x and y, so the radius is in their unit, and takes none.\nWrite it as a plain number. "
            "If they are degrees, name them with --longitude-column and --latitude-column."
        )
    return InputError(
        f"{path} has latitudes and longitudes, so the radius needs a unit.\n"
        f"Write it like --radius {options.radius}km; the others are m and mi."
    )


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Rows, columns.Column | None]]:
    """The values are the longitude and latitude, or x and y. With them come the weights' cells, if those are read."""
    radius = Radius.of(split.options)
    before = 0
    for table, all_lines, of_all_lines in records.pieces(file, split, counts):
        data = of_all_lines.sound_rows()
        table = {role: columns.take(column, data) for role, column in table.items()}
        faults = Faults(all_lines[data], split, counts)
        names = columns.texts(table["set"]) if "set" in table else row_ids.numbered(before, len(data))
        before += len(data)
        faults.mark(names.sizes == 0, "the place has no id.\nGive it one")
        values = np.column_stack([_numbers(table[role], role, faults) for role in radius.roles])
        if radius.on_sphere:
            _check_degrees(values, faults)
        sound = faults.sound_rows()
        yield (
            Rows(names, values, all_lines[data]).take(sound),
            table["weight"].take(sound) if "weight" in table else None,
        )


def _numbers(column: columns.Column, role: str, faults: Faults) -> Array:
    if pa.types.is_integer(column.type) or pa.types.is_float64(column.type):
        values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    else:
        words = pc.replace_substring(columns.strings(column), "−", "-")
        # Degrees have no thousands.
        if role in _ON_SPHERE or yes_no_scores.has_decimal_commas(words):
            words = pc.replace_substring(words, ",", ".")
        values = number_text.parse(words)

    def problem(row: int) -> str:
        return f"the {role} {columns.strings(column)[row].as_py()!r:.40} is no number.\nWrite it like -47.25"

    faults.mark(~np.isfinite(values), problem)
    return values


def _check_degrees(values: Array, faults: Faults) -> None:
    east, north = values.T

    def problem(row: int) -> str:
        seen = f"there is no place at latitude {north[row]:g} and longitude {east[row]:g}"
        if abs(east[row]) <= 90 and abs(north[row]) <= 180:
            return f"{seen}.\nIf the two are swapped, name them with --latitude-column and --longitude-column"
        return f"{seen}.\nGive degrees; for a plane, name the columns with --x-column and --y-column"

    faults.mark((np.abs(north) > 90) | (east < -180) | (east > 360), problem)
