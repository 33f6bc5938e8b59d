"""Steps as a runner may run them: twice, late, and with the world changing in between."""

from pathlib import Path

import pytest

import maxcov
from maxcov.offline import highs
from maxcov.offline.search import improving
from maxcov.one_job import plan, step
from maxcov.running import local
from maxcov.settings import Settings
from maxcov_transforms.storage import lease
from oracles import as_log, random_sets

LOG = "".join(as_log(random_sets(1, 600, 300, 5, 25), 1))


def begin(**settings):
    planned = plan.of(
        "in", Settings.of(settings | {"work_dir": "work"}), plan.Outputs(("out.json",)), in_keywords=False
    )
    return step.first(planned, planned.paths)


def to_the_end(baton, copies=1):
    """Returns the batons of all steps."""
    batons = [baton]
    while batons[-1].asked:
        local.run(batons[-1].asked, 2)
        batons.append([step.following(batons[-1]) for _ in range(copies)][-1])
    return batons


@pytest.mark.parametrize("more", [{}, {"incremental": True}, {"costs": {"1": 3}, "default_cost": 1}])
def test_steps_that_run_twice_or_again_after_the_end(write, more):
    write("in/0.log", LOG)
    settings = {"k": 5, "memory": "256K", "effort": 0.01} | more
    batons = to_the_end(begin(**settings), copies=2)
    late = [step.following(baton) for baton in batons]
    wanted = maxcov.solve("in", work_dir="loop", **settings)
    for baton in (batons[-1], *late):
        result = step.outcome_of(baton).answer()
        assert (result.selected, result.upper_bound, result.warnings) == (wanted.selected, wanted.upper_bound, ())


def test_a_file_that_arrives_meanwhile_is_for_the_next_run(write):
    write("in/0.log", "+ a 1\n")
    baton = begin(k=1)
    write("in/1.log", "+ b 1 2\n")
    assert step.outcome_of(to_the_end(baton)[-1]).answer().ids == ["a"]


def test_no_search_is_repeated(write, monkeypatch):
    calls = []
    for module, name in ((improving, "search"), (highs, "solve")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given, real=real: calls.append(real) or real(*given))
    write("in/0.log", LOG)
    settings = {"k": 12, "memory": "256K", "incremental": True, "exact": True, "time_limit": 0.2, "effort": 0.05}
    maxcov.solve("in", work_dir="loop", **settings)
    in_the_loop = calls.copy()
    calls.clear()
    to_the_end(begin(**settings))
    assert calls == in_the_loop and len(set(calls)) == 2


def test_workers_renew_the_lease_and_stop_without_it(write, monkeypatch):
    write("in/0.log", LOG)
    baton = begin(k=1)
    lock = Path("work/maxcov-work/LOCK")
    before = lock.read_text()
    monkeypatch.setattr(lease, "SECONDS", 1e-6)
    local.run(baton.asked, 1)
    assert lock.read_text() != before
    maxcov.solve("in", 1, work_dir="work")
    with pytest.raises(Exception, match="the run was stopped"):
        local.run(baton.asked, 1)
    assert "lost its hold" in step.following(baton).failure.message and not Path("out.json").exists()
