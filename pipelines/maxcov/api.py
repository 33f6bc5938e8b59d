"""`solve` and `evaluate` are the public functions. Heavy imports wait until one of them is called."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any

from maxcov.outputs.delivery import Delivery
from maxcov.outputs.output import Outputs, check_apart
from maxcov.result import Result, Selection, VagueKeys
from maxcov.running import environment, keywords
from maxcov.running.progress import Progress
from maxcov.settings import ID_LISTS, PROBLEM, STREAMS, Settings, names_in
from maxcov_transforms.errors import InputError

_WHAT_COUNTS = {
    *("weights", "default_weight", "weight_columns", "weight_by", "like"),
    *("costs", "cost_columns", "default_cost", "depth", "graded", "existing"),
}
ONE_JOB = {"one_job", "passes"}
_ABOUT_THE_PICKS = {"by", "label_column", "stand_ins", "output_elements", "output_rows", "output_rest"}
EVALUATE_REFUSES = (names_in(PROBLEM) | names_in(STREAMS) | ONE_JOB) - _WHAT_COUNTS - _ABOUT_THE_PICKS


def solve(source: Any, k: int | str | range | None = None, **settings: Any) -> Result:
    """Find k sets that together cover as much as possible. For a range, find the best of each size.

    `k` and `budget` may be shares of the input, such as "10%".

    `source` is a path, folder or glob, or a list of them; a dict of sets; a list or iterator of sets, numbered
    from 0; a pandas, Polars or Arrow table; with `sets_in`, a wide table or a numpy array; a scipy sparse matrix with a
    set in each row; or a networkx graph. With `ngrams` it holds texts, with `radius` places, and with
    `format="vectors"` vectors.

    The keywords are the flags of `maxcov solve` with `_` for `-`, such as `memory="1G"`, `target="95%"` or
    `polish=False`. Beam's pipeline options go in `beam={...}`. See docs/reference.md.

    Raises `InputError` for bad input or settings, and `MaxcovError` for any other failure.
    """
    with keywords.in_errors():
        checked = _checked(settings | {"k": k})
        progress = keywords.KeywordProgress()
        with environment.borrowed(checked):
            if checked.one_job:
                from maxcov.one_job import launching

                return launching.run(source, checked, Outputs(), progress).answer()
            with closing(Delivery(Outputs(), checked)) as delivery:
                result = run_solve(source, checked, progress, delivery)
                delivery.publish()
            progress.succeeded()
        return result


def evaluate(source: Any, ids: Any, /, **settings: Any) -> Selection:
    """Count exactly what the sets with these `ids` cover, in that order, and what each alone contributes.

    `source` and the keywords for reading, running, weights, costs and depth are those of `solve`, and so are
    `existing`, `by`, `label_column`, `stand_ins`, `output_elements`, `output_rows` and `output_rest`.
    """
    for name in settings.keys() & EVALUATE_REFUSES:
        raise InputError(f"evaluate does not take {name!r}. Leave it out.")
    with keywords.in_errors():
        checked = _checked(settings)
        with environment.borrowed(checked), closing(Delivery(Outputs(), checked)) as delivery:
            selection = run_evaluate(source, _repeatable(ids), checked, keywords.KeywordProgress(), delivery)
            delivery.publish()
        return selection


def run_solve(source: Any, settings: Settings, progress: Progress, delivery: Delivery) -> Result:
    """Solve within `environment.borrowed`. The caller publishes the delivery's files afterwards."""
    settings.check_goal()
    from maxcov import driver

    return driver.solve(source, settings, progress, delivery)


def run_evaluate(source: Any, ids: Any, settings: Settings, progress: Progress, delivery: Delivery) -> Selection:
    from maxcov import driver

    return driver.evaluate(source, ids, settings, progress, delivery)


def _checked(settings: dict[str, Any]) -> Settings:
    checked = Settings.of(settings | {name: _repeatable(settings.get(name)) for name in ID_LISTS})
    check_apart(Outputs(), checked)
    return checked


def _repeatable(ids: Any) -> Any:
    """Return ids that can be iterated twice: once to find the files among them, and once to read them."""
    if isinstance(ids, VagueKeys):
        return ids.ids
    return list(ids) if isinstance(ids, Iterator) else ids
