"""`Settings` checks the values of the declared settings, and works out what follows from them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any

from maxcov.settings.declarations import ALGORITHMS as ALGORITHMS
from maxcov.settings.declarations import FORMATS as FORMATS
from maxcov.settings.declarations import PROBLEM as PROBLEM
from maxcov.settings.declarations import READING as READING
from maxcov.settings.declarations import RUNNING as RUNNING
from maxcov.settings.declarations import STREAMS as STREAMS
from maxcov.settings.declarations import Declared
from maxcov.settings.rules import NEEDS as NEEDS
from maxcov.settings.rules import SINGLE_PASS as SINGLE_PASS
from maxcov.settings.rules import check_combinations, check_ranges, has_effect
from maxcov.settings.values import Typed as Typed
from maxcov.settings.values import as_written, exact_number, mention, share_of, sizes_of, suggestion, typed
from maxcov.settings.values import flag as flag
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

QUESTIONS = ("top", "sizes", "stand_ins", "output_elements", "by")
ID_LISTS = ("existing", "include", "exclude")
DEFAULT_MEMORY = "256M"
_DECLINABLE = ("op_column", "value_column", "split_elements", "split_sets")
"""A file may show signs that it needs one of these. With `none`, the user says that it does not."""


@dataclass(frozen=True)
class Settings(Declared):
    """The fields added here are not settings of their own, but follow from what the user gave."""

    sizes: tuple[int, ...] = field(default=(), kw_only=True)
    """If k was given as a range, these are its sizes, and `k` is the last of them."""
    k_share: Fraction | None = field(default=None, kw_only=True)
    """If k was given as a share, it is kept here, and `k` is None until the sets are counted."""
    total_cost: Fraction | None = field(default=None, kw_only=True)
    """A budget such as 10% is a share of this cost, which is None until the costs are added up."""
    declined: tuple[str, ...] = field(default=(), kw_only=True)
    """These settings were given as `none`. Their own fields are None."""
    inputs: tuple[str, ...] = field(default=(), kw_only=True, compare=False)
    """These are the input's paths, as they were given."""
    written: tuple[tuple[str, str | bool], ...] = field(default=(), kw_only=True, compare=False)
    """These settings were given, each with its value as a command line would have it."""

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        """Make checked settings from keywords. None stands for the default."""
        known = {setting.name: setting for setting in fields(cls) if not setting.kw_only}
        for name in options.keys() - known.keys():
            raise InputError(f"there is no setting {name!r}.{suggestion(name, list(known))}")
        given = {name: value for name, value in options.items() if value is not None}
        written = tuple((name, as_written(name, given[name])) for name in known if name in given and name != "beam")
        if sizes := sizes_of(given.get("k")):
            given["k"] = sizes[-1]
        if k_share := share_of("k", given.get("k")):
            del given["k"]
        declined = tuple(name for name in _DECLINABLE if given.get(name) == "none")
        values = {name: typed(name, given[name], known[name].metadata) for name in given if name not in declined}
        settings = cls(**values, sizes=sizes, k_share=k_share, declined=declined, written=written)
        if settings.format == "vectors" and settings.at_least is None:
            settings = replace(settings, graded=True)
        settings._check(given)
        return settings._simplified()

    @property
    def memory_given(self) -> bool:
        """Say whether the user has set a limit. If not, a run starts with `memory_bytes` and may take more."""
        return self.memory is not None

    @property
    def header_given(self) -> bool:
        return self.header is True

    @property
    def memory_bytes(self) -> int:
        size = self.memory if self.memory_given else DEFAULT_MEMORY
        found = re.fullmatch(r"(\d+\.?\d*)\s*([KMGT]?)(I?B)?", str(size).strip().upper())
        if not found:
            raise InputError(f"{option(memory=self.memory)} is not a size. Write it like 256M or 2G.")
        return int(float(found[1]) * 1024 ** " KMGT".index(found[2] or " "))

    @property
    def target_amount(self) -> tuple[Fraction, bool] | None:
        """Return the target, and whether it is a share of the universe."""
        if self.target is None:
            return None
        text = str(self.target).strip()
        given = option(target=self.target)
        is_share = text.endswith("%")
        amount = exact_number(text.removesuffix("%"))
        if not amount or (is_share and amount > 100):
            raise InputError(f"{given} is not a coverage. Give a count above 0, or a share such as 95%.")
        if is_share:
            return amount / 100, True
        looks_like_share = amount % 1 or (amount == 1 and "." in text)
        if self.target_may_be_a_share if self.graded else looks_like_share and not self.has_listed_weights:
            raise InputError(f"{given} is not a whole count. For a share, write it like 95%.")
        return amount, False

    @property
    def target_may_be_a_share(self) -> bool:
        """Say whether the target is written like 0.8 or 1.0. With an exponent, as in 0.8e0, it is surely a weight."""
        return bool(re.fullmatch(r"0?\.\d+|1\.0*", str(self.target).strip()))

    @property
    def questions(self) -> list[str]:
        """Name the settings in use that ask for more than one plain answer, as `wording.option` does."""
        return [mention(name, getattr(self, name)) for name in QUESTIONS if has_effect(name, getattr(self, name))]

    @property
    def has_listed_weights(self) -> bool:
        return self.weights is not None or self.weight_columns is not None

    @property
    def has_existing(self) -> bool:
        return has_effect("existing", self.existing)

    @property
    def has_costs(self) -> bool:
        return self.costs is not None or self.own_costs

    @property
    def has_groups(self) -> bool:
        return self.groups is not None or self.group_columns is not None

    @property
    def rows_have_groups(self) -> bool:
        """Say whether workers read the groups with the sets. The driver reads those of places and vectors."""
        return self.groups is None and self.group_columns is not None and self.format not in ("points", "vectors")

    @property
    def keeps_values(self) -> bool:
        """Say whether the shards keep each pair's value although the run is not graded.

        The values of places and vectors are not kept, but worked out again.
        """
        if self.graded or self.format in ("points", "vectors") or self.algorithm in SINGLE_PASS:
            return False
        if self.at_most is not None:
            return self.at_most > 0  # A pair's value is 1 - distance / at_most.
        return self.at_least is not None and not self.cover_self  # A node's own pair has no score.

    @property
    def counts_weights(self) -> bool:
        """Say whether workers count the weights, in place of reading them."""
        return self.weight_by is not None or self.like is not None

    @property
    def budget_share(self) -> Fraction | None:
        return share_of("budget", self.budget)

    @property
    def budget_amount(self) -> Fraction | None:
        """Return the budget as a cost. A share gives None until the costs are added up."""
        if share := self.budget_share:
            return None if self.total_cost is None else share * self.total_cost
        return self._cost("budget")

    @property
    def default_cost_amount(self) -> Fraction | None:
        return self._cost("default_cost")

    @property
    def tolerance_share(self) -> float:
        return self._small_share("tolerance")

    @property
    def max_drop_share(self) -> float | None:
        return None if self.max_drop is None else self._small_share("max_drop")

    def check_goal(self) -> None:
        if self.k is None and self.k_share is None and self.target is None and self.budget is None:
            raise InputError(
                f"say how many sets to pick with {option('k')}, what to cover with {option('target')}, or what to "
                f"spend with {option('budget')}."
            )

    def column_list(self, name: str) -> list[str]:
        value = getattr(self, name)
        if value is None:
            return []
        return [str(column).strip() for column in (value if isinstance(value, list | tuple) else str(value).split(","))]

    def column_pair(self, name: str) -> tuple[str, str] | None:
        """Return the two names or 1-based positions in a setting such as `cost_columns`."""
        value = getattr(self, name)
        if value is None:
            return None
        names = self.column_list(name)
        if len(names) != 2 or not all(names) or names[0] == names[1]:
            raise InputError(f"{option(name)} must name two columns, separated by a comma, not {value!r}.")
        return names[0], names[1]

    def _small_share(self, name: str) -> float:
        text = str(getattr(self, name)).strip()
        share = exact_number(text.removesuffix("%"))
        if share is not None and text.endswith("%"):
            share /= 100
        if share is None or share >= 1:
            raise InputError(f"{option(**{name: text})} is not a share below 100%. Write it like 2% or 0.02.")
        return float(share)

    def _cost(self, name: str) -> Fraction | None:
        value = getattr(self, name)
        if value is None:
            return None
        amount = exact_number(str(value))
        if amount is None:
            raise InputError(f"{option(name)} must be a number that is 0 or more, such as 12.5, not {value!r}.")
        return amount

    def _simplified(self) -> "Settings":
        if self.radius is not None:
            return replace(self, format="points")
        if self.transpose and self.sets_in is not None:
            return replace(self, transpose=False, sets_in="columns" if self.sets_in == "rows" else "rows")
        return self

    def _check(self, given: Mapping[str, Any]) -> None:
        check_ranges(vars(self))
        check_combinations(vars(self), given)
        amounts = ("memory_bytes", "target_amount", "budget_amount", "default_cost_amount")
        for name in (*amounts, "tolerance_share", "max_drop_share"):
            getattr(self, name)  # Each refuses a value that it cannot read.
        if len(self.column_list("weight_columns")) != 1:
            self.column_pair("weight_columns")
        self.column_pair("cost_columns")
        if self.groups is not None:
            self.column_pair("group_columns")
        elif self.group_columns is not None:
            self._check_own_groups()

    def _check_own_groups(self) -> None:
        if not all(self.column_list("group_columns") or [""]):
            raise InputError(f"{option('group_columns')} must name a column or several, not {self.group_columns!r}.")
        if self.transpose:
            raise InputError(
                f"with {option(transpose=True)} the rows are not sets, so no column can hold the sets' groups. "
                f"Give the groups in {option('groups')}."
            )
        if self.format in ("matrix", "baskets") or self.sets_in is not None:
            raise InputError(
                "the groups of a matrix or of baskets have to come from a table.\n"
                f"Give the input to {option('groups')} too, and name its columns of ids and of groups in "
                f"{option('group_columns')}."
            )


def names_in(group: str) -> set[str]:
    return {setting.name for setting in fields(Settings) if setting.metadata.get("group") == group}
