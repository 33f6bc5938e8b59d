"""`solve` returns a `Result`, and `evaluate` returns a `Selection`."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from maxcov.outputs import delivery, display, report, tables
from maxcov.outputs.figures import ResultFigures, SelectionFigures
from maxcov.outputs.phrases import some
from maxcov_transforms.errors import InputError, rendered_by
from maxcov_transforms.wording import as_keywords

_KEYS = "_keys"
_ROWS = "_rows"


class VagueKeys(list[Any]):
    """These are the picks' labels in a pandas index whose labels repeat.

    As a plain list, they would make `frame.loc[keys]` return other rows too. But pandas calls an indexer that is
    callable, and then gets the mask of the picked rows.
    """

    def __init__(self, keys: Iterable[Any], ids: list[str], mask: Any) -> None:
        super().__init__(keys)
        self.ids = ids
        self._mask = mask

    def __call__(self, _frame: Any) -> Any:
        return self._mask


@dataclass(frozen=True, kw_only=True)
class Selection(SelectionFigures):
    """A selection lists some sets and what they cover. docs/reference.md describes its fields."""

    @property
    def ids(self) -> list[str]:
        return [pick.id for pick in self.selected]

    @property
    def keys(self) -> list[Any]:
        """Return the picks as the caller's own values, such as the keys of a dict. For files, these are the `ids`."""
        keys = vars(self).get(_KEYS, self.ids)
        rows = vars(self).get(_ROWS)
        return VagueKeys(keys, self.ids, rows.mask) if rows and rows.has_vague_keys else list(keys)

    @property
    def mask(self) -> Any:
        """Return a numpy array that is true for each row of a picked set, as in `frame.loc[result.mask]`.

        It is None unless the source is a table in memory, and also None where a row is part of several sets.
        """
        rows = vars(self).get(_ROWS)
        return rows and rows.mask

    def to_dict(self) -> dict[str, Any]:
        """Return the value that `--json` prints."""
        return json.loads(self.to_json())

    def to_pandas(self, table: str = "selected") -> Any:
        """Return a data frame of the picks, with the columns rank, id, gain, covered and unique, and any further ones.

        With `top` there are also the tables "alternatives" and "occurrences", with a range for k "by_size", and
        with `by` "by_segment". "existing" and "left_out" are those fields as tables.
        """
        if table == "selected":
            return tables.as_arrow(self).to_pandas()
        import pandas

        others = tables.others(self)
        if table not in others:
            raise InputError(f"this result has no table {table!r}. It has {some(['selected', *others])}.")
        return pandas.DataFrame(others[table])

    def save(self, path: str | os.PathLike[str], *, beam: Mapping[str, Any] | None = None) -> None:
        """Write .json, .csv, .parquet, .xlsx, .txt, .geojson or the report as .html, as the extension says.

        The path may be on an object store. `beam` has any pipeline options that it takes to reach that.
        """
        with rendered_by(as_keywords):
            delivery.save(self, os.path.expanduser(path), dict(beam or {}))

    def __str__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return report.fragment(self)


@dataclass(frozen=True, kw_only=True)
class Result(ResultFigures, Selection):
    """A result is the selection that `solve` has found, with its bounds. docs/reference.md describes its fields."""


Answered = TypeVar("Answered", bound=Selection)


def with_keys(answer: Answered, keys: list[Any], rows: Any = None) -> Answered:
    """Attach the caller's keys and the `PickedRows`. They are not fields, because JSON has to hold every field."""
    vars(answer)[_KEYS] = tuple(keys)
    vars(answer)[_ROWS] = rows
    return answer
