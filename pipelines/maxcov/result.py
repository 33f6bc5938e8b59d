"""What `solve` and `evaluate` return."""

import json
from dataclasses import dataclass
from typing import Any

from maxcov.outputs import report, tables
from maxcov.outputs.figures import ResultFigures, SelectionFigures


@dataclass(frozen=True, kw_only=True)
class Selection(SelectionFigures):
    """Some sets and what they cover."""

    @property
    def ids(self) -> list[str]:
        return [pick.id for pick in self.selected]

    def to_dict(self) -> dict[str, Any]:
        """The value that `--json` prints."""
        return json.loads(self.to_json())

    def to_pandas(self) -> Any:
        """A data frame with the columns rank, id, gain, covered and unique. Needs pandas."""
        return tables.as_arrow(self).to_pandas()

    def _repr_html_(self) -> str:
        return report.fragment(self)


@dataclass(frozen=True, kw_only=True)
class Result(ResultFigures, Selection):
    """The answer of `solve`."""
