"""`solve` and `evaluate` from end to end: settings in, an algorithm run, a result out."""

from dataclasses import replace

from maxcov.algorithms import literal, recount, sampling, single_pass, threshold
from maxcov.algorithms.cascade import loop as cascade
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem
from maxcov.commands import input_summary, problem_setup, result_assembly, surveying
from maxcov.commands.request import Request
from maxcov.commands.result_assembly import Solved, counted_picks, shown_cost
from maxcov.commands.session import Session
from maxcov.result import Result, Selection
from maxcov.settings import SINGLE_PASS, Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches.subsampling import Weighting

ALGORITHMS = {
    "cascade": cascade.solve,
    "cascade-literal": literal.solve,
    "threshold": threshold.solve,
    "random-order": single_pass.solve,
    "salsa": single_pass.solve,
}


def solve(session: Session, request: Request) -> Result:
    return result_assembly.completed(session, request, in_full(session, request))


def in_full(session: Session, request: Request) -> Solved:
    settings = session.settings
    passes = surveying.passes_over(session, request, distinct=settings.target is not None)
    if passes.dataset.has_deletes and settings.algorithm in (*SINGLE_PASS, "threshold"):
        raise refusal_of_deletes(settings)
    problem = problem_setup.problem_of(settings, request, passes)
    algorithm = ALGORITHMS[settings.algorithm]
    if settings.algorithm in SINGLE_PASS:
        answer = algorithm(passes, problem)
    else:
        answer = sampling.solve(passes, problem, algorithm)
    return Solved(passes, problem, _counted(passes, problem, answer))


def evaluate(session: Session, request: Request) -> Selection:
    passes = surveying.passes_over(session, request)
    picks, _ = problem_setup.look_up(passes, request.selection, "--ids", [])
    if picks.costs is not None and (picks.costs < 0).any():
        raise surveying.lacks_a_cost(request.selection[int(picks.costs.argmin())])
    problem = Problem(session.settings, Weighting(request.weights), 1)
    counted = recount.count(passes, problem, picks, passes.sizes.sum_of_largest(len(picks)))
    counted, weights = result_assembly.in_finest_unit(passes, problem, request, counted)
    selection = Selection(
        selected=counted_picks(passes, counted, weights),
        coverage=weights.shown(counted.coverage),
        live_sets=passes.sizes.total,
        stats=session.stats(0),
        warnings=tuple(session.progress.warnings),
        cost=shown_cost(passes, picks.total_cost),
        depth=session.settings.depth,
    )
    return input_summary.completed(selection, session, request, passes, elements=None)


def refusal_of_deletes(settings: Settings) -> InputError:
    return InputError(
        f"--algorithm {settings.algorithm} cannot take deletes, and the input has some. Use --algorithm cascade."
    )


def _counted(passes: Passes, problem: Problem, answer: Answer) -> Answer:
    """The answer with its exact figures on the whole universe."""
    if answer.counted is not None:
        return answer
    distinct = min(passes.sizes.sum_of_largest(problem.k), 1.2 * answer.value / problem.weighting.weights.lightest)
    if answer.stride == 1 or problem.settings.algorithm in SINGLE_PASS:
        return replace(answer, counted=recount.count(passes, problem, answer.picks, distinct))
    counted, exhausted = recount.count_and_fill(passes, problem, answer.picks, distinct, answer.exhausted)
    return replace(answer, counted=counted, exhausted=exhausted)
