"""Check the range of each setting, and which settings go together."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from maxcov.settings.values import mention
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

SINGLE_PASS = ("random-order", "salsa")
_ONLY_FOR = {
    ("cascade",): (
        "target",
        "existing",
        "include",
        "exclude",
        "weights",
        "weight_columns",
        "weight_by",
        "like",
        "exact",
        "costs",
        "own_costs",
        "budget",
        "graded",
        "depth",
        "effort",
        "incremental",
        "groups",
        "group_columns",
        "top",
        "sizes",
    ),
    ("random-order",): ("alpha", "beta"),
    SINGLE_PASS: ("sets", "shuffle"),
}
NEEDS = {
    "time_limit": ("exact",),
    "default_weight": ("weights", "weight_columns"),
    "cost_columns": ("costs",),
    "default_cost": ("costs", "own_costs"),
    "budget": ("costs", "own_costs"),
    "groups": ("per_group",),
    "per_group": ("groups", "group_columns"),
    "group_columns": ("per_group",),
    **dict.fromkeys(("tolerance", "require_new", "max_drop"), ("incremental",)),
    "passes": ("one_job",),
    "tokens": ("ngrams",),
    "ignore_case": ("ngrams",),
    "site_id_column": ("sites",),
    "missing": ("sets_in", "value_column"),
    **dict.fromkeys(("latitude_column", "longitude_column", "x_column", "y_column"), ("radius",)),
}
"""Each of these settings has an effect only together with one of those listed for it."""
_FORMATS_OF = {"radius": ("points",), "ngrams": ("lines", "files", "table", "jsonl")}
_EXCLUDES = {
    "transpose": ("upsert", "order_column", "own_costs"),
    "any_order": ("upsert", "order_column"),
    "present": ("at_least", "at_most"),
    "graded": ("present", "ngrams", "weight_by", "like", "top", "stand_ins"),
    "ngrams": ("radius",),
    "sizes": ("target",),
    "weights": ("weight_by", "like"),
    "weight_columns": ("weight_by", "like"),
    "weight_by": ("like",),
}
_OF_DISTANCES = re.compile(r"(?i)(?<![a-z])(dist(ance)?s?|km|miles|met(er|re)s|min(ute)?s|duration|time)(?![a-z])")
_LEAST = {
    "k": 1,
    "sets": 1,
    "alpha": 1,
    "beta": 1,
    "depth": 1,
    "retries": 0,
    "passes": 1,
    "default_weight": 0,
    "top": 1,
}
_MOST_PASSES = 64
_MOST_TOP = 1000
_MOST_DEPTH = 1_000_000_000
"""How often an element still counts is stored in 32 bits."""


def check_ranges(values: Mapping[str, Any]) -> None:
    for name, least in _LEAST.items():
        if values[name] is not None and values[name] < least:
            raise InputError(f"{option(name)} must be at least {least}, not {values[name]}.")
    if (values["passes"] or 0) > _MOST_PASSES:
        raise InputError(f"{option('passes')} must be at most {_MOST_PASSES}. For more, leave out {option('one_job')}.")
    if (values["top"] or 0) > _MOST_TOP:
        raise InputError(f"{option('top')} must be at most {_MOST_TOP:,}, not {values['top']}.")
    if values["depth"] > _MOST_DEPTH:
        raise InputError(f"{option('depth')} must be at most {_MOST_DEPTH:,}. A depth of k already counts every pick.")
    if values["decimal"] not in (None, ".", ","):
        raise InputError(f"{option('decimal')} must be point or comma, not {values['decimal']!r}.")
    if (path := values["output_elements"]) is not None and not path.lower().endswith((".csv", ".parquet")):
        raise InputError(f"the extension of {option('output_elements')} says what to write. Use .csv or .parquet.")
    if not 0.001 <= values["epsilon"] <= 0.6:
        raise InputError(
            f"{option('epsilon')} must be between 0.001 and 0.6, not {values['epsilon']}. The default is 0.1."
        )
    if values["time_limit"] <= 0:
        raise InputError(f"{option('time_limit')} must be above 0 seconds, not {values['time_limit']}.")
    if values["effort"] <= 0:
        raise InputError(f"{option('effort')} must be above 0, not {values['effort']}. The default is 1.")


def check_combinations(values: Mapping[str, Any], given: Collection[str]) -> None:
    """Refuse settings that do not go together. `given` names all that the user gave, even with their default value."""
    in_use = {name for name, value in values.items() if has_effect(name, value)}
    algorithm = values["algorithm"]
    for algorithms, names in _ONLY_FOR.items():
        for name in names:
            if algorithm not in algorithms and name in in_use:
                raise InputError(
                    f"{option(algorithm=algorithm)} does not support {mention(name, values[name])}. "
                    f"Use {' or '.join(algorithms)}."
                )
    _check_forms(values, in_use)
    for name, needed in NEEDS.items():
        if name in given and in_use.isdisjoint(needed):
            others = " or ".join(mention(other, values[other]) for other in needed)
            unused = mention(name, values[name])
            raise InputError(f"{unused} has no effect without {others}. Add what is missing, or leave out {unused}.")
    if "polish" not in in_use:
        _check_without_polish(values, in_use)
    if "incremental" in in_use and "work_dir" not in in_use:
        raise InputError(
            f"{option(incremental=True)} keeps its state between runs in a {option('work_dir')}. Give one."
        )
    if is_proportional(values["per_group"]) and ("sizes" in in_use or in_use.isdisjoint(("k", "k_share", "budget"))):
        raise InputError(
            f"{option(per_group='proportional')} shares out one {option('k')} or a {option('budget')} among the "
            f"groups, and cannot share out a {option('target')} or a range.\n"
            f"Give a size such as {option(k='10%')} or a budget, or give {option('per_group')} a number."
        )


def _check_without_polish(values: Mapping[str, Any], in_use: set[str]) -> None:
    no_polish = option(polish=False)
    if "exact" in in_use:
        raise InputError(f"{option(exact=True)} changes the greedy picks and {no_polish} keeps them. Give only one.")
    if "effort" in in_use:
        raise InputError(f"{option('effort')} sizes the search that {no_polish} turns off. Give only one.")
    for name in ("groups", "group_columns", "top", "sizes"):
        if name in in_use:
            raise InputError(
                f"{mention(name, values[name])} needs the search that {no_polish} turns off. Give only one."
            )


def is_proportional(per_group: Any) -> bool:
    return isinstance(per_group, str) and per_group.strip().lower() == "proportional"


def _check_forms(values: Mapping[str, Any], in_use: set[str]) -> None:
    name = values["format"]
    if name == "points" and "radius" not in in_use:
        raise InputError(
            f"{option(format='points')} needs the distance that a site covers. Give it, as in {option(radius='50km')}."
        )
    if "sites" in in_use and name != "vectors" and "radius" not in in_use:
        raise InputError(
            f"{option('sites')} has no effect without {option('radius')} or {option(format='vectors')}. "
            f"Add one of them, or leave out {option('sites')}."
        )
    if "like" in in_use and (name == "vectors" or "radius" in in_use):
        raise InputError(
            f"{option('like')} needs elements that two inputs share, and places and vectors share none. Leave it out."
        )
    if "graded" in in_use:
        _check_graded(values, in_use)
    for setting, formats in _FORMATS_OF.items():
        if setting in in_use and name not in ("auto", *formats):
            raise InputError(f"{option(setting)} does not go with {option(format=name)}. Use {' or '.join(formats)}.")
    for setting, others in _EXCLUDES.items():
        for other in in_use.intersection(others) if setting in in_use else ():
            first, second = (mention(each, values[each]) for each in (setting, other))
            raise InputError(f"{first} does not go with {second}. Give only one.")


def _check_graded(values: Mapping[str, Any], in_use: set[str]) -> None:
    for name in in_use.intersection(_EXCLUDES["graded"]) if values["format"] == "vectors" else ():
        raise InputError(
            f"with vectors, {mention(name, values[name])} needs a plain threshold. "
            f"Give {option('at_least')}, and leave out {option('graded')}."
        )
    column = values["value_column"] or ""
    if _OF_DISTANCES.search(column) and in_use.isdisjoint(("at_least", "at_most")):
        raise InputError(
            f"with {option(graded=True)} a higher value is better, but the column {column!r} may hold distances.\n"
            f"If lower is better, give an {option('at_most')} just above the largest distance. "
            f"If higher is better, give {option(at_least=0)}."
        )


def has_effect(name: str, value: Any) -> bool:
    if name in ("depth", "effort"):
        return value != 1
    if isinstance(value, list | tuple):
        return bool(value)
    return value is not None and value is not False
