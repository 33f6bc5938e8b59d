"""Run `solve` and `evaluate`: survey the input, run an algorithm, and build the result."""

from dataclasses import replace

from maxcov.algorithms import literal, recount, sampling, solver, threshold
from maxcov.commands import best_picks, input_summary, problem_setup, result_assembly, single_pass, surveying
from maxcov.commands.problem_terms import problem_in
from maxcov.commands.request import Request
from maxcov.commands.result_assembly import Solved, counted_picks
from maxcov.commands.session import Session
from maxcov.commands.shown_costs import shown_cost
from maxcov.result import Result, Selection
from maxcov.settings import SINGLE_PASS
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.wording import option

_OF_THE_PAPER = {"cascade-literal": literal.solve, "threshold": threshold.solve}


def solve(session: Session, request: Request) -> Result:
    return result_assembly.completed(session, request, in_full(session, request))


def in_full(session: Session, request: Request) -> Solved:
    needs_universe = session.settings.target is not None and not session.settings.graded
    passes = surveying.passes_over(session, request, distinct=needs_universe)
    settings = session.settings
    input_summary.check(session, request, passes)
    problem = problem_setup.problem_of(settings, request, passes, session.jobs)
    if settings.graded and passes.sizes.total:
        from maxcov.commands import graded

        return graded.solve(session, passes, problem)
    if settings.algorithm == "cascade":
        return Solved(passes, problem, solver.solve(passes, problem))
    if settings.algorithm in SINGLE_PASS:
        answer = single_pass.solve(passes, problem, settings)
    else:
        answer = sampling.solve(passes, problem, _OF_THE_PAPER[settings.algorithm])
    return Solved(
        passes, problem, replace(answer, counted=answer.counted or recount.count(passes, problem, answer.picks))
    )


def evaluate(session: Session, request: Request) -> Selection:
    passes = surveying.passes_over(session, request)
    input_summary.check(session, request, passes)
    picks, _ = problem_setup.look_up(passes, request.selection, option("ids"), [])
    surveying.check_costs_of(passes, picks)
    problem = problem_in(session.settings, Weighting(request.weights), passes.costs, k=1)
    if len(existing := problem_setup.existing_beside(picks, option("ids"), request, passes)):
        problem, picks = problem.with_existing(existing), Batch.concat([existing, picks])
    if session.settings.graded:
        from maxcov.commands import graded

        selected, counted, weights = graded.evaluate(session, passes, problem, picks)
    else:
        counted = recount.count(passes, problem, picks)
        counted, weights = result_assembly.in_finest_unit(session, request, passes, problem, counted)
        selected = counted_picks(passes, counted, weights)
        if served := best_picks.served(session, request, passes, picks, weights):
            selected = result_assembly.with_serves(selected, *served)
    selection = Selection(
        selected=selected,
        graded=session.settings.graded,
        coverage=weights.shown(counted.coverage),
        live_sets=passes.sizes.total,
        stats=session.stats(0),
        cost=shown_cost(passes, picks.total_cost),
        depth=session.settings.depth,
    )
    selection = result_assembly.existing_apart(selection, problem.existing, session)
    if session.settings.questions:
        from maxcov.commands import questions

        selection = questions.about_the_picks(selection, session, request, passes, problem, picks)
    return input_summary.completed(selection, session, request, passes, elements=None)
