"""A side table that is stored in parts has to give what the same table gives in memory."""

import random
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from maxcov import InputError, solve
from maxcov.inputs.packing import catalogue, shuffle_plan
from maxcov_transforms import storage


def log_of(rng, sets=120, universe=400):
    """A log with deletes, and its live sets."""
    live = {f"s{number}": rng.sample(range(universe), rng.randint(1, 25)) for number in range(sets)}
    lines = [f"+ {name} {' '.join(map(str, own))}\n" for name, own in live.items()]
    lines += [f"- {name} {' '.join(map(str, live.pop(name)))}\n" for name in rng.sample(sorted(live), sets // 2)]
    return "".join(lines), live


def weights_of(rng, digits):
    weights = {element: round(rng.expovariate(1) ** 4, digits) for element in rng.sample(range(600), 450)}
    rows = [f"{element},{weight!r}\n" for element, weight in weights.items()]
    return "".join(rows + rng.sample(rows, 30)), weights


def comparable(result):
    return replace(result, stats=None)


@pytest.mark.parametrize(
    ("digits", "options"),
    [
        (0, {"k": 8}),
        (2, {"target": "90%", "default_weight": 0}),
        (30, {"k": 12, "depth": 2, "default_weight": 1 / 3}),
        (1, {"budget": 9, "default_cost": 2, "costs": {f"s{number}": 1 for number in range(50)}}),
        (30, {"k": 5, "incremental": True}),
    ],
)
def test_stored_weights_give_the_same_result(write, small_splits, store_tables, digits, options):
    rng = random.Random(digits)
    log, live = log_of(rng)
    rows, weights = weights_of(rng, digits)
    options = options | {"weights": write("weights.csv", rows)}
    held = solve(write("log", log), work_dir="held", **options)
    store_tables(64)
    stored = solve("log", work_dir="stored", **options)
    assert comparable(stored) == comparable(held)
    assert len(list(Path("stored").rglob("weights.pack"))) > 4
    assert stored.input.unmatched_weights == len(weights.keys() - set().union(*live.values()))
    picked = [element for name in stored.ids for element in live[name]]
    counts = {element: min(picked.count(element), options.get("depth", 1)) for element in picked}
    default = options.get("default_weight", 1)
    assert stored.coverage == pytest.approx(sum(weights.get(each, default) * count for each, count in counts.items()))


@pytest.mark.slow
def test_stored_weights_on_a_sampled_universe_and_through_merged_runs(write, store_tables, monkeypatch):
    monkeypatch.setattr(catalogue, "SPLIT_BYTES", 1 << 17)
    rng = random.Random(0)
    write("log", log_of(rng, sets=12_000, universe=40_000)[0])
    write("weights.csv", "".join(f"{element},{rng.randrange(5)}\n" for element in range(0, 50_000, 2)))
    monkeypatch.setattr(shuffle_plan, "MOST_RUNS_LOCAL", 8)
    held = solve("log", 3000, weights="weights.csv", memory="1M")
    store_tables(8192)
    stored = solve("log", 3000, weights="weights.csv", memory="1M")
    assert comparable(stored) == comparable(held)
    assert stored.sampling_rate < 1
    assert [job.name for job in stored.stats.passes[1:4]] == ["match", "merge", "holders"]


def test_no_request_or_result_grows_with_stored_weights(write, store_tables):
    store_tables(20_000)
    write("sets", "".join(f"{number} {number + 1} 7\n" for number in range(20)))
    write("weights.csv", "".join(f"{number},2\n" for number in range(60_000)))
    result = solve(
        "sets", target="100%", weights="weights.csv", work_dir="work", output_elements="elements.csv", format="lines"
    )
    assert result.coverage == 42
    files = [*Path("work").rglob("request.pack"), *Path("work").rglob("result.pack")]
    assert max(len(storage.read(str(path))) for path in files) < 30_000
    assert Path("elements.csv").read_text().count(",2\n") == 60_000


def test_the_first_of_many_repeats_is_named(write, tables_of_both_kinds):
    rows = [f"e{number},1\n" for number in range(40)] + ["e9,1\n"] + [f"e{number},0\n" for number in range(9, 40)]
    with pytest.raises(InputError, match="line 42: 'e9' has had another weight in line 10"):
        solve({"a": ["e1"]}, k=1, weights=write("weights.csv", "".join(rows)))


@pytest.mark.parametrize(
    ("named", "options"),
    [
        (True, {"k": 9, "per_group": 1, "stand_ins": True}),
        (False, {"k": 10, "per_group": {"g0": (3, 4), "g1": 0, "g2": 1, "g3": 500}}),
        (True, {"target": "70%", "per_group": "1-6"}),
    ],
)
@pytest.mark.slow
def test_stored_groups_give_the_same_result(write, small_splits, store_tables, named, options):
    """With little memory the pool lacks some sets, so that workers need multipliers and last steps."""
    rng = random.Random(len(options))
    log, live = log_of(rng, sets=6000, universe=900)
    if not named:
        log = "".join(" ".join(map(str, own)) + "\n" for own in live.values())
    ids = [f"{'s' * named}{number}" for number in range(1, 6200)] + ["Total", "other"]
    rows = [(name, f"g{rng.randrange(12)}") for name in rng.choices(ids, k=9000) + ids[-2:]]
    write("groups.csv", "shop,region\n" + "".join(f"{name},{group}\n" for name, group in rows))
    options = options | {"groups": "groups.csv", "memory": "1M", "format": "events" if named else "lines"}
    held = solve(write("sets", log), **options)
    store_tables(2048)
    stored = solve("sets", work_dir="work", **options)
    assert comparable(stored) == comparable(held)
    assert {"match", "verify"} <= {job.name for job in stored.stats.passes}
    assert any("empty or not in the input" in warning for warning in stored.warnings)
    picked = Counter(group for name, group in set(rows) if name in stored.ids)
    assert picked["g2"] <= (6 if "target" in options else 1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("007,a\n8,a\n9,b\n", "'8', which is not a set of the input, but no row for the set '008'"),
        ("x,a\ny,a\ny,b\nz,b\n", 'no id of groups is a set of the input: "x", "y", "z"'),
        ("007,a\n008,a\nx,b\n", 'more picks from the group "b" than there are sets'),
    ],
)
def test_groups_that_do_not_match_stop(write, tables_of_both_kinds, rows, message):
    with pytest.raises(InputError, match=message):
        solve({"007": [1], "008": [2]}, 2, groups=write("groups.csv", rows), per_group="1-2")


@pytest.mark.slow
def test_stored_tables_in_one_job_and_on_a_store(write, command, store_tables, s3):
    rng = random.Random(5)
    flags = ("solve", write("log", log_of(rng)[0]), "-k", 6, "--weights", write("weights.csv", weights_of(rng, 2)[0]))
    flags += ("--groups", write("groups.csv", "".join(f"s{each},g{each % 5}\n" for each in range(120))))
    flags += ("--per-group", "1-2")
    held = command(*flags)[:2]
    store_tables(64)
    assert held[0] == 0
    assert command(*flags, "--work-dir", s3.url("work"))[:2] == held
    assert command(*flags, "--work-dir", "work", "--one-job")[:2] == held
