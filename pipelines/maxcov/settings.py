"""Every setting, once: each field is a flag, a config key and a keyword of `solve`."""

import difflib
import math
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any

from maxcov_transforms.errors import InputError

ALGORITHMS = ("cascade", "cascade-literal", "threshold", "random-order", "salsa")
SINGLE_PASS = ("random-order", "salsa")
FORMATS = (
    "auto",
    "lines",
    "named",
    "events",
    "table",
    "edges",
    "baskets",
    "matrix",
    "files",
    "json",
    "jsonl",
    "debezium",
    "gmt",
    "lcov",
    "coverage",
    "mtx",
    "hgr",
    "orlib",
    "rail",
)
PROBLEM = "what to find"
READING = "reading the input"
RUNNING = "running"
STREAMS = "single-pass algorithms"
DEFAULT_MEMORY = "256M"

_ONLY_FOR = {
    ("cascade",): (
        "target",
        "include",
        "exclude",
        "weights",
        "exact",
        "costs",
        "own_costs",
        "budget",
        "depth",
        "effort",
        "incremental",
    ),
    ("random-order",): ("alpha", "beta"),
    SINGLE_PASS: ("sets", "shuffle"),
}
NEEDS = {
    "time_limit": ("exact",),
    "default_weight": ("weights",),
    "weight_columns": ("weights",),
    "cost_columns": ("costs",),
    "default_cost": ("costs", "own_costs"),
    "budget": ("costs", "own_costs"),
    "tolerance": ("incremental",),
}
"""Settings that mean nothing without one of some others."""
_LEAST = {"k": 1, "sets": 1, "alpha": 1, "beta": 1, "depth": 1, "retries": 0, "default_weight": 0}


class Typed(str):
    """Ids as typed after a flag: a file's name if there is such a file, else ids apart by commas."""


def _setting(default: Any, group: str, kind: type, text: str, value: str = "", choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"group": group, "kind": kind, "help": text, "value": value, "of": choices})


@dataclass(frozen=True)
class Settings:
    k: int | None = _setting(None, PROBLEM, int, "how many sets to pick", "K")
    target: Any = _setting(None, PROBLEM, object, "stop at this coverage: a count, or a share such as 95%", "AMOUNT")
    include: Any = _setting((), PROBLEM, list, "sets that must be picked: ids apart by commas, or a file", "IDS")
    exclude: Any = _setting((), PROBLEM, list, "sets that must not be picked: ids apart by commas, or a file", "IDS")
    weights: Any = _setting(None, PROBLEM, object, "a file of element,weight rows", "FILE")
    default_weight: float = _setting(1, PROBLEM, float, "weight of the elements that --weights leaves out", "W")
    weight_columns: Any = _setting(None, PROBLEM, object, "the two columns of --weights to read", "ELEMENT,WEIGHT")
    costs: Any = _setting(None, PROBLEM, object, "a file of id,cost rows", "FILE")
    cost_columns: Any = _setting(None, PROBLEM, object, "the two columns of --costs to read", "ID,COST")
    default_cost: Any = _setting(None, PROBLEM, object, "cost of the sets that have none", "C")
    budget: Any = _setting(None, PROBLEM, object, "the most that the picks may cost together", "B")
    depth: int = _setting(1, PROBLEM, int, "an element counts once for each pick that holds it, up to D times", "D")
    algorithm: str = _setting("cascade", PROBLEM, str, "the algorithm", choices=ALGORITHMS)
    epsilon: float = _setting(0.1, PROBLEM, float, "the guarantee is 1 - 1/e - epsilon", "E")
    polish: bool = _setting(True, PROBLEM, bool, "keep the plain greedy sequence and the simple bound")
    effort: float = _setting(1, PROBLEM, float, "multiplies the work of the search for better picks", "N")
    exact: bool = _setting(False, PROBLEM, bool, "search for a proven optimum with HiGHS")
    time_limit: float = _setting(60, PROBLEM, float, "the most time for the search of --exact", "SECONDS")
    seed: int = _setting(0, PROBLEM, int, "seed of all random choices", "N")
    hash: str = _setting("fast", PROBLEM, str, "the hash that subsamples elements", choices=("fast", "kwise"))
    incremental: bool = _setting(False, PROBLEM, bool, "read only the files that are new since the last run")
    tolerance: Any = _setting("2%", PROBLEM, object, "how far --incremental lets the proven share fall", "SHARE")

    format: str = _setting("auto", READING, str, "the input's format", choices=FORMATS)
    set_column: str | None = _setting(None, READING, str, "a table's column of sets: name or 1-based position", "COL")
    element_column: str | None = _setting(None, READING, str, "a table's column of elements", "COL")
    op_column: str | None = _setting(None, READING, str, "a table's column that says insert or delete", "COL")
    order_column: str | None = _setting(None, READING, str, "the column that orders changes: number or time", "COL")
    header: bool = _setting(True, READING, bool, "the table has no header row")
    delimiter: str | None = _setting(None, READING, str, "the character between cells, if it is not found", "CHAR")
    undirected: bool = _setting(False, READING, bool, "each edge counts in both directions")
    encoding: str | None = _setting(None, READING, str, "the text encoding, such as windows-1252", "NAME")
    skip_bad_rows: bool = _setting(False, READING, bool, "count malformed rows instead of stopping")
    ids: bool = _setting(True, READING, bool, "events have no ids: `+ ELEMENT...`")
    upsert: bool = _setting(False, READING, bool, "an insert replaces the set of that id; the last change wins")
    sets_in: str | None = _setting(None, READING, str, "where a matrix has its sets", choices=("rows", "columns"))
    id_column: str | None = _setting(None, READING, str, "the column that names a matrix's rows", "COL")
    ignore_columns: str | None = _setting(None, READING, str, "columns of a matrix to drop, apart by commas", "COLS")
    value_column: str | None = _setting(None, READING, str, "a table's column of scores or distances", "COL")
    at_least: float | None = _setting(None, READING, float, "only scores of at least this count", "X")
    at_most: float | None = _setting(None, READING, float, "only distances of at most this count", "X")
    split_elements: str | None = _setting(None, READING, str, "a cell lists elements, with this between them", "SEP")
    split_sets: str | None = _setting(None, READING, str, "a cell lists sets, with this between them", "SEP")
    sheet: str | None = _setting(None, READING, str, "a workbook's sheet: name or 1-based position", "SHEET")
    cover_self: bool = _setting(False, READING, bool, "a node of a graph covers itself too")
    own_costs: bool = _setting(False, READING, bool, "use the costs that the input has")

    sets: int | None = _setting(None, STREAMS, int, "the number of sets in a stream that is read only once", "M")
    shuffle: bool = _setting(False, STREAMS, bool, "put the sets in seeded random order first")
    alpha: int | None = _setting(None, STREAMS, int, "random-order: picks in each window", "A")
    beta: int | None = _setting(None, STREAMS, int, "random-order: groups for each pick", "B")

    memory: Any = _setting(None, RUNNING, object, "the most that the algorithm holds in one process, as 1G", "SIZE")
    work_dir: str | None = _setting(None, RUNNING, str, "keep packed input and state here, to resume and rerun", "DIR")
    runner: str = _setting("DirectRunner", RUNNING, str, "the Beam runner", "NAME")
    retries: int = _setting(2, RUNNING, int, "how often a failed job is started again", "N")
    beam: Mapping[str, Any] = field(default_factory=dict)
    """Beam pipeline options by name."""

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        """Checked settings from keywords. None stands for the default."""
        known = {setting.name: setting for setting in fields(cls)}
        for name in options.keys() - known.keys():
            raise InputError(f"there is no setting {name!r}.{suggestion(name, list(known))}")
        given = {name: value for name, value in options.items() if value is not None}
        settings = cls(**{name: _typed(name, value, known[name].metadata) for name, value in given.items()})
        settings._check(given)
        return settings

    @property
    def memory_given(self) -> bool:
        """If not, `memory_bytes` is where a run starts, and it may take more."""
        return self.memory is not None

    @property
    def memory_bytes(self) -> int:
        size = self.memory if self.memory_given else DEFAULT_MEMORY
        found = re.fullmatch(r"(\d+\.?\d*)\s*([KMGT]?)(I?B)?", str(size).strip().upper())
        if not found:
            raise InputError(f"--memory {self.memory} is not a size. Write it like 256M or 2G.")
        return int(float(found[1]) * 1024 ** " KMGT".index(found[2] or " "))

    @property
    def target_amount(self) -> tuple[Fraction, bool] | None:
        """The target, and whether it is a share of the universe."""
        if self.target is None:
            return None
        text = str(self.target).strip()
        is_share = text.endswith("%")
        amount = _exact(text.removesuffix("%"))
        if not amount or (is_share and amount > 100):
            raise InputError(f"--target {text} is not a coverage. Give a count above 0, or a share such as 95%.")
        if is_share:
            return amount / 100, True
        looks_like_share = amount % 1 or (amount == 1 and "." in text)
        if looks_like_share and self.weights is None:
            raise InputError(f"--target {text} is not a whole count. For a share, write it like 95%.")
        return amount, False

    @property
    def has_costs(self) -> bool:
        return self.costs is not None or self.own_costs

    @property
    def budget_amount(self) -> Fraction | None:
        return self._cost("budget")

    @property
    def default_cost_amount(self) -> Fraction | None:
        return self._cost("default_cost")

    @property
    def tolerance_share(self) -> float:
        text = str(self.tolerance).strip()
        share = _exact(text.removesuffix("%"))
        if share is not None and text.endswith("%"):
            share /= 100
        if share is None or share >= 1:
            raise InputError(f"--tolerance {text} is not a share below 100%. Write it like 2% or 0.02.")
        return float(share)

    def column_pair(self, name: str) -> tuple[str, str] | None:
        """`weight_columns` or `cost_columns`: two names or 1-based positions."""
        value = getattr(self, name)
        if value is None:
            return None
        columns = value if isinstance(value, list | tuple) else str(value).split(",")
        names = [str(column).strip() for column in columns]
        if len(names) != 2 or not all(names) or names[0] == names[1]:
            raise InputError(f"{flag(name)} must name two columns, apart by a comma, not {value!r}.")
        return names[0], names[1]

    def _cost(self, name: str) -> Fraction | None:
        value = getattr(self, name)
        if value is None:
            return None
        amount = _exact(str(value))
        if amount is None:
            raise InputError(f"{flag(name)} must be a number that is 0 or more, such as 12.5, not {value!r}.")
        return amount

    def _is_set(self, name: str) -> bool:
        value = getattr(self, name)
        if name in ("depth", "effort"):
            return value != 1
        if isinstance(value, list | tuple):
            return bool(value)
        return value is not None and value is not False

    def _check(self, given: Mapping[str, Any]) -> None:
        self._check_ranges()
        self._check_combinations(given)
        # Each of these refuses a value that it cannot read.
        _ = self.memory_bytes, self.target_amount, self.budget_amount, self.default_cost_amount, self.tolerance_share
        self.column_pair("weight_columns")
        self.column_pair("cost_columns")

    def _check_ranges(self) -> None:
        for name, least in _LEAST.items():
            value = getattr(self, name)
            if value is not None and value < least:
                raise InputError(f"{flag(name)} must be at least {least}, not {value}.")
        if not 0.001 <= self.epsilon <= 0.6:
            raise InputError(f"--epsilon must be between 0.001 and 0.6, not {self.epsilon}. The default is 0.1.")
        if self.time_limit <= 0:
            raise InputError(f"--time-limit must be above 0 seconds, not {self.time_limit}.")
        if self.effort <= 0:
            raise InputError(f"--effort must be above 0, not {self.effort}. The default is 1.")

    def _check_combinations(self, given: Mapping[str, Any]) -> None:
        for algorithms, names in _ONLY_FOR.items():
            for name in names:
                if self.algorithm not in algorithms and self._is_set(name):
                    raise InputError(
                        f"--algorithm {self.algorithm} does not support {flag(name)}. Use {' or '.join(algorithms)}."
                    )
        for name, needed in NEEDS.items():
            if name in given and not any(map(self._is_set, needed)):
                others = " or ".join(map(flag, needed))
                raise InputError(f"{flag(name)} has no effect without {others}. Add that, or leave it out.")
        if self.exact and not self.polish:
            raise InputError("--exact changes the greedy picks and --no-polish keeps them. Give only one.")
        if self.effort != 1 and not self.polish:
            raise InputError("--effort sizes the search that --no-polish turns off. Give only one.")
        if self.incremental and self.work_dir is None:
            raise InputError("--incremental keeps its state between runs in a --work-dir. Give one.")


def names_in(group: str) -> set[str]:
    return {setting.name for setting in fields(Settings) if setting.metadata.get("group") == group}


def flag(name: str) -> str:
    return "-k" if name == "k" else "--" + name.replace("_", "-")


def suggestion(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word, known, n=1)
    return f" Did you mean {close[0]}?" if close else ""


def _exact(text: str) -> Fraction | None:
    """A decimal number that is not negative. A float's text is the shortest that gives it, so 0.1 is a tenth."""
    number = re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text.strip())
    return Fraction(number[0]) if number else None


def _typed(name: str, value: Any, rules: Mapping[str, Any]) -> Any:
    kind = rules.get("kind", Mapping)
    if kind is str:
        value = _as_text(name, value)
    if kind in (int, float):
        if isinstance(value, numbers.Integral) and not isinstance(value, bool):
            return int(value)
        if kind is float and isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    elif kind is list or isinstance(value, kind):
        if rules.get("of") and value not in rules["of"]:
            raise InputError(f"{flag(name)} must be one of {', '.join(rules['of'])}, not {value!r}.")
        return value
    wanted = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}.get(kind, "a table")
    raise InputError(f"{flag(name)} must be {wanted}, not {value!r}.")


def _as_text(name: str, value: Any) -> Any:
    """What Python and TOML have other types for: a path, a position, or a list of columns."""
    is_position = type(value) is int and name.endswith(("_column", "_columns", "sheet"))
    if is_position or isinstance(value, os.PathLike):
        return str(value)
    if name == "ignore_columns" and isinstance(value, list | tuple):
        return ",".join(map(_as_cell, map(str, value)))
    return value


def _as_cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[,"]', text) else text
