"""--group-columns without --groups: the rows of the input name their own groups."""

import csv
import json
from collections import Counter
from pathlib import Path

import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import maxcov
from brute_force import Case, Grouped, Proportional, generator, grouped, small_set
from maxcov.inputs.packing import catalogue
from seeds import each_seed

TEXTS = {"a": "p q r s", "b": "t u v", "c": "p w", "d": "x", "e": "y z"}
SOURCES = {"a": "web", "b": "web", "c": "books", "d": "books", "e": None}
ROWS = [{"id": name, "text": TEXTS[name], "source": SOURCES[name]} for name in TEXTS]
ONE_EACH = {"group_columns": "source", "per_group": 1}


def save(name, rows):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    if name.endswith(".parquet"):
        pq.write_table(pa.Table.from_pylist(rows), name)
        return name
    with open(name, "w", newline="") as file:
        if name.endswith(".csv"):
            csv.writer(file).writerows([rows[0], *map(dict.values, rows)])
        else:
            file.writelines(json.dumps(row) + "\n" for row in rows)
    return name


def without(key, rows):
    return [{name: value for name, value in row.items() if name != key} for row in rows]


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet"])
@pytest.mark.parametrize("has_ids", [True, False])
def test_texts_in_several_files_take_no_further_job(kind, has_ids):
    rows = ROWS if has_ids else without("id", ROWS)
    save(f"in/1.{kind}", rows[::2])
    save(f"in/2.{kind}", rows[1::2])
    result = maxcov.solve("in", 5, ngrams=1, **ONE_EACH)
    assert (result.coverage, len(result.ids), result.grouped, result.optimal) == (7, 3, True, True)
    assert result.stats.jobs == maxcov.solve("in", 5, ngrams=1).stats.jobs


@pytest.mark.parametrize("kind", ["jsonl", "parquet", "frame"])
def test_a_nested_column(kind):
    rows = [{"text": row["text"], "meta": {"source": row["source"]}} for row in ROWS]
    source = pandas.DataFrame(rows) if kind == "frame" else save(f"in.{kind}", rows)
    assert maxcov.solve(source, 5, ngrams=1, group_columns="meta.source", per_group=1).coverage == 7


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet"])
def test_a_folder_may_name_the_group(kind):
    for source in ("web", "books"):
        save(f"in/source={source}/part.{kind}", without("source", [row for row in ROWS if row["source"] == source]))
    assert maxcov.solve("in", 5, ngrams=1, group_columns="source", per_group={"books": 0, "web": 1}).ids == ["a"]


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet"])
def test_lists_and_several_columns(kind):
    tags = {"a": ["x", "y"], "b": ["y", "y"], "c": [], "d": ["x"], "e": None}
    path = save(f"in.{kind}", [row | {"tags": tags[row["id"]]} for row in ROWS])

    def picks(columns, limits):
        return "".join(sorted(maxcov.solve(path, 5, ngrams=1, group_columns=columns, per_group=limits).ids))

    assert picks("tags", 1) == "bcde"
    assert picks("tags", {"y": 0}) == "cde"
    assert picks("source,tags", 0) == "e"
    assert picks("source,tags", {"web/x": 0, "books/": 0}) == "bde"


def test_json_may_mix_texts_numbers_and_lists():
    values = ["1", 1, [1, "two"], True, "true"]
    path = save("in.jsonl", [row | {"source": value} for row, value in zip(ROWS, values, strict=True)])
    assert sorted(maxcov.solve(path, 5, ngrams=1, **ONE_EACH).ids) == ["a", "e"]


def as_input(form, sets, groups):
    """A source with these sets and groups, and the settings that read it."""
    whole = [{"id": name, "elements": sorted(sets[name]), "source": groups.get(name, [])} for name in sets]
    if form in ("jsonl", "parquet"):
        return save(f"sets.{form}", whole), {}
    if form == "frame":
        return pandas.DataFrame(whole), {}
    # Each pair has only one of its set's groups.
    pairs = [
        {"id": name, "item": element, "source": group}
        for name in sets
        for at, group in enumerate(groups.get(name) or [None])
        for element in sorted(sets[name])[-at - 1 :] + sorted(sets[name]) * (at == 0)
    ]
    return save(form, pairs[::2] + pairs[1::2]), {"set_column": "id", "element_column": "item"}


FORMS = ["jsonl", "parquet", "frame", "pairs.csv", "pairs.jsonl", "pairs.parquet"]


@each_seed(24)
def test_every_form_of_sets_gets_the_best_selection(seed, monkeypatch):
    monkeypatch.setattr(catalogue, "SPLIT_BYTES", 1024)
    rng = generator(seed)
    solved = 0
    while solved < 2:
        sets = {f"s{number}": small_set(rng, 30) for number in range(10)}
        case = grouped(rng, sets, 30)
        if solved and case.limits and (case.k or case.budget):
            case = Proportional.of(Case(**{name: getattr(case, name) for name in vars(Case())}), sets, case.groups)
        if case.limits and case.selections(sets):
            source, reading = as_input(FORMS[seed % len(FORMS)], sets, case.groups)
            result = maxcov.solve(source, **case.settings() | {"groups": None}, group_columns="source", **reading)
            assert case.allows(result.ids)
            # A target that only the groups put out of reach has no limit for the search to fill.
            case.check(result, sets, expect_optimum=bool(case.k) or case.budget is not None)
            solved += 1


def test_deletes_and_upserts_leave_the_last_group():
    save("log/1.jsonl", [*ROWS, {"id": "gone", "text": "k l m n o", "source": "news"}, {"id": "gone", "op": "delete"}])
    every_group = {"ngrams": 1, "group_columns": "source", "per_group": "1-1"}
    assert maxcov.solve("log", 5, **every_group).coverage == 7
    save("log/2.jsonl", [ROWS[1] | {"source": "code"}])
    save("log/3.jsonl", [{"id": "e", "op": "delete"}])
    assert maxcov.solve("log", 5, upsert=True, **every_group).coverage == 8


def test_a_delete_with_its_elements_need_not_repeat_the_group():
    rows = [{"id": name, "elements": text.split(), "source": SOURCES[name]} for name, text in TEXTS.items()]
    path = save("log.jsonl", [*rows, *({"op": "delete"} | row for row in without("source", rows[2:4]))])
    assert sorted(maxcov.solve(path, 2, group_columns="source", per_group="1-1").ids) == ["a", "e"]


@pytest.mark.slow
def test_places_sites_and_vectors():
    spots = [0, 1, 2, 10, 11, 20]
    rows = [{"x": x, "y": 0, "source": "near" if x < 20 else "far"} for x in spots]
    assert maxcov.solve(save("places.csv", rows), 2, radius=1, **ONE_EACH).ids == ["2", "6"]
    assert maxcov.solve(pandas.DataFrame(rows), 2, radius=1, **ONE_EACH).keys == [1, 5]
    places = save("plain.csv", without("source", rows))
    assert maxcov.solve(places, 2, radius=1, sites="places.csv", **ONE_EACH).ids == ["2", "6"]
    directions = [[1.0, 0, 0]] * 3 + [[0, 1.0, 0]] * 2 + [[0, 0, 1.0]]
    rows = [{"vector": vector, "source": row["source"]} for vector, row in zip(directions, rows, strict=True)]
    assert maxcov.solve(save("vectors.parquet", rows), 2, format="vectors", at_least=0.9, **ONE_EACH).coverage == 4


def many(seed, count, universe, prefix="s"):
    """The sets of one group are twice as large as the others."""
    rng = generator(seed)
    groups = {f"{prefix}{number}": [str(rng.choice(list("abc")))] for number in range(count)}
    sizes = {name: rng.integers(20, 40) * (1 + (groups[name] == ["a"])) for name in groups}
    return {name: set(rng.integers(universe, size=sizes[name]).tolist()) for name in groups}, groups


@pytest.mark.parametrize(("k", "limit"), [(12, (4, 4)), (400, (0, 60))])
@pytest.mark.slow
def test_a_small_memory_does_as_well_as_with_a_table(k, limit):
    sets, groups = many(0, 1_500, 20_000)
    case = Grouped(k, groups=groups, limits=dict.fromkeys("abc", limit))
    path, _ = as_input("parquet", sets, groups)
    listed = maxcov.solve(path, **case.settings(), memory="512K", set_column="id", element_column="elements")
    own = maxcov.solve(path, k, group_columns="source", per_group=limit, memory="512K")
    assert case.allows(own.ids) and own.coverage == case.coverage(sets, own.ids)
    assert 0.98 * listed.coverage <= own.coverage <= listed.upper_bound and listed.coverage <= own.upper_bound


@pytest.mark.parametrize("limit", [(0, 4), (1, 4)])
@each_seed(4)
@pytest.mark.slow
def test_incremental_runs_keep_to_the_groups_and_to_a_true_bound(seed, limit):
    sets, groups = {}, {}
    settings = {"group_columns": "source", "per_group": limit, "upsert": True}
    jobs = []
    for day, (count, prefix) in enumerate([(2_000, "s"), (20, "t"), (20, "s")]):
        new_sets, new_groups = many((seed, day), count, 3_000, prefix)
        new_groups |= {"t0": ["new"]} if day == 1 else {}
        sets, groups = sets | new_sets, groups | new_groups
        rows = [{"id": name, "elements": sorted(new_sets[name]), "source": new_groups[name]} for name in new_sets]
        save(f"log/{day}.jsonl", rows)
        result = maxcov.solve("log", 10, **settings, incremental=True, work_dir="work", memory="1M", tolerance="10%")
        counts = Counter(groups[name][0] for name in result.ids)
        assert all(limit[0] <= counts[group] <= limit[1] for (group,) in groups.values())
        assert result.coverage == Case().coverage(sets, result.ids)
        assert 0.9 * result.upper_bound <= maxcov.solve("log", 10, **settings).coverage <= result.upper_bound
        jobs.append(result.stats.jobs)
    assert limit[0] or max(jobs[1:]) <= 2


def test_a_sample_that_runs_dry_is_filled_up_within_the_groups():
    rng = generator(0)
    sets = {f"big{number}": set(rng.integers(10**9, size=4_000).tolist()) for number in range(8)}
    sets |= {f"small{number}": {number} for number in range(40)}
    groups = {name: [name[0]] for name in sets}
    path, _ = as_input("parquet", sets, groups)
    result = maxcov.solve(path, 12, group_columns="source", per_group=5, memory="1M")
    assert Counter(name[0] for name in result.ids) == {"b": 5, "s": 5} and result.sampling_rate < 1
    assert "residual" in [job.name for job in result.stats.passes]


@pytest.mark.slow
def test_the_whole_command_as_one_job(start):
    save("like.jsonl", [{"text": "p q t u w x y"}])
    flags = "--ngrams 1 --like like.jsonl -k 3 --group-columns source --per-group 1-1 --one-job --work-dir work --json"
    run = start("solve", save("in.csv", ROWS), *flags.split(), "--output-rows", "kept.csv")
    shown, errors = run.communicate()
    assert not run.returncode, errors
    assert json.loads(shown)["coverage"] == 5
    assert pandas.read_csv("kept.csv").source.fillna("").tolist() == ["web", "books", ""]


def test_shares_make_every_run_a_full_one():
    settings = {"ngrams": 1, "group_columns": "source", "per_group": "proportional", "work_dir": "work"}
    save("log/1.jsonl", ROWS[:2])
    assert maxcov.solve("log", 2, incremental=True, **settings).ids == ["a", "b"]
    save("log/2.jsonl", ROWS[2:4])
    result = maxcov.solve("log", 2, incremental=True, **settings)
    assert result.coverage == 5 and "takes its limits from all sets" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("in.csv", {"group_columns": "origin"}, "(?s)has no column 'origin'.*source.*group_columns"),
        ("in.jsonl", {"group_columns": "origin"}, "has no column 'origin'"),
        ("in.parquet", {"group_columns": "id,source"}, "each set would be a group of its own"),
        ("in.csv", {"group_columns": ","}, "must name a column"),
        ("in.csv", {"format": "lines"}, "(?s)does not use group_columns without groups.*table of ids and groups"),
        ("in.csv", {"transpose": True}, "the rows are not sets"),
        ("in.csv", {"per_group": {"Web": 1}}, 'limits for "Web", which group_columns does not have'),
        ("in.csv", {"per_group": "3-"}, 'more picks from the groups "books", "web"'),
    ],
)
def test_a_column_that_will_not_do_is_refused(name, settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(save(name, ROWS), 9, ngrams=1, **ONE_EACH | settings)


def test_sources_without_columns_and_columns_without_groups_are_refused():
    with pytest.raises(maxcov.InputError, match="has no columns"):
        maxcov.solve({"a": [1]}, 1, **ONE_EACH)
    with pytest.raises(maxcov.InputError, match="Give the input to groups too"):
        maxcov.solve(pandas.DataFrame({"source": ["web"], "p": [1]}), 1, sets_in="rows", **ONE_EACH)
    with pytest.raises(maxcov.InputError, match="no key 'source'"):
        maxcov.solve(save("sets.jsonl", [{"id": "a", "elements": [1]}]), 1, **ONE_EACH)
    with pytest.raises(maxcov.InputError, match="no row with a group"):
        maxcov.solve(save("in.csv", [ROWS[4]]), 1, ngrams=1, **ONE_EACH)
    with pytest.raises(maxcov.InputError, match="holds objects"):
        maxcov.solve(save("in.parquet", [{"text": "p", "source": {"name": "web"}}]), 1, ngrams=1, **ONE_EACH)
