import json
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest

import maxcov
from brute_force import Grouped, generator, grouped, small_set
from seeds import each_seed
from survey_exports import KINDS, as_csv, rows, source
from tabular_files import delimited

PAIRS = {"set_column": "s", "element_column": "e"}


@dataclass
class Study(Grouped):
    """A case with segments, sets that are there already, and perhaps a score for each pair."""

    there: dict = field(default_factory=dict)
    scores: dict | None = None
    segments: dict = field(default_factory=dict)
    """Of each element that the input names."""

    def worth(self, sets, names, element):
        held = [name for name in (*self.there, *names) if element in (sets | self.there)[name]]
        values = sorted((self.scores[name][element] if self.scores else 1 for name in held), reverse=True)
        return self.weights.get(element, 1) * sum(values[: self.depth])

    def coverage(self, sets, names):
        return sum(self.worth(sets, names, element) for element in self.segments)

    def check_segments(self, result, sets):
        expected = {}
        for name in sorted(set(self.segments.values()), key=lambda name: (not name, name)):
            own = [element for element in self.segments if self.segments[element] == name]
            reached, before = (sum(self.worth(sets, ids, each) for each in own) for ids in (result.ids, []))
            full = self.depth * sum(self.weights.get(each, 1) for each in own)
            expected[name] = tuple(pytest.approx(each, rel=1e-11) for each in (reached, full, before))
        assert [each.name for each in result.by_segment] == list(expected)
        assert {s.name: (s.coverage, s.full_coverage, s.existing_coverage or 0) for s in result.by_segment} == expected
        assert all((each.existing_coverage is None) == (not self.there) for each in result.by_segment)
        assert sum(each.coverage for each in result.by_segment) == pytest.approx(result.coverage, rel=1e-14)


def random_study(rng, universe, is_graded=False):
    sets = {f"s{number}": small_set(rng, universe) for number in range(8)}
    there = {f"old{number}": small_set(rng, universe) for number in range(rng.integers(3))}
    study = Study(**vars(grouped(rng, sets, universe)), there=there)
    study.segments = {element: str(rng.choice(["f", "m", "x", ""])) for element in range(universe)}
    if is_graded:
        study.scores = {name: {each: int(rng.integers(1, 90)) for each in own} for name, own in (sets | there).items()}
        study.k, study.target = study.k or 3, None
    if not any(True for _ in study.allowed(sets)):
        study.limits = {}
    return sets, study


def as_matrix(sets, study):
    """A row for each element, with its weight and segment."""
    cells = {name: study.scores[name] if study.scores else dict.fromkeys(own, 1) for name, own in sets.items()}
    rows = [
        [each, study.weights.get(each, 1), segment, *(cells[name].get(each, 0) for name in sets)]
        for each, segment in study.segments.items()
    ]
    return [["id", "wt", "sex", *sets], *rows]


@pytest.mark.parametrize("is_graded", [False, True])
@each_seed(12)
def test_a_matrix_against_brute_force(write, seed, is_graded):
    sets, study = random_study(generator(41, seed), 20, is_graded)
    path = write("m.csv", delimited(as_matrix(sets | study.there, study)))
    settings = study.settings() | {"weights": None, "weight_columns": "wt", "existing": list(study.there)}
    settings |= {"graded": is_graded, "memory": "64K" if seed % 2 else None, "missing": "none"}
    result = maxcov.solve(path, sets_in="columns", columns=[*sets, *study.there], by="sex", **settings)
    study.check(result, sets, expect_optimum=False)
    study.check_segments(result, sets)
    assert sum(each.full_coverage for each in result.by_segment) == result.input.full_coverage


@each_seed(8)
@pytest.mark.slow
def test_a_log_with_segments_in_the_weights_against_brute_force(write, store_tables, seed):
    rng = generator(42, seed)
    sets, study = random_study(rng, 30)
    listed = {each: name for each, name in study.segments.items() if each % 5}
    study.weights = {each: study.weights.get(each, 1) for each in listed}
    study.segments = {each: listed.get(each, "") for own in (sets | study.there).values() for each in own}
    events = [["+", "gone", 28, 29, 30], *(["+", name, *own] for name, own in (sets | study.there).items())]
    path = write("sets.log", delimited([*events, ["-", "gone", 28, 29, 30]], " "))
    write("w.csv", delimited([["person", "sex", "wt"], *([e, listed[e], study.weights[e]] for e in listed)]))
    settings = study.settings() | {"weights": "w.csv", "weight_columns": "wt", "existing": list(study.there)}
    settings |= {"default_cost": 1} if study.costs else {}
    if seed % 2:
        store_tables()
    study.check_segments(maxcov.solve(path, by="sex", **settings), sets)


@pytest.mark.parametrize("is_graded", [False, True])
@each_seed(4)
@pytest.mark.slow
def test_evaluate_with_weights_of_many_digits(seed, is_graded):
    rng = generator(43, seed)
    sets, study = random_study(rng, 20, is_graded)
    study.weights = dict(enumerate(rng.lognormal(size=20).tolist()))
    names, *rows = as_matrix(sets | study.there, study)
    settings = {"weight_columns": "wt", "existing": list(study.there), "depth": study.depth, "graded": is_graded}
    settings |= {"sets_in": "columns", "columns": names[3:], "missing": "none"}
    found = maxcov.evaluate(pd.DataFrame(rows, columns=names), ["s1", "s4"], by="sex", **settings)
    study.check_segments(found, sets)


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{"k": 2}, {"k": 2, "graded": True, "value_column": "v"}, {"target": "60%"}])
@each_seed(3)
def test_a_sampled_or_condensed_input_has_exact_segments(seed, goal):
    rng = generator(44, seed)
    sets = {f"s{number}": set(rng.choice(9000, 1500, replace=False).tolist()) for number in range(14)}
    study = Study(there={"s3": sets.pop("s3")})
    everything = sets | study.there
    study.segments = {each: "abc"[each % 3] for own in everything.values() for each in own}
    study.weights = {each: 1 + each % 4 for each in study.segments}
    if "graded" in goal:
        study.scores = {name: {each: 1 + (each + len(name)) % 7 for each in own} for name, own in everything.items()}
    rows = [(name, each, 1 + (each + len(name)) % 7) for name, own in everything.items() for each in own]
    frame = pd.DataFrame(rows, columns=list("sev"))
    frame = frame.assign(wt=frame.e.map(study.weights), sex=frame.e.map(study.segments))
    result = maxcov.solve(frame, **PAIRS, **goal, weight_columns="wt", by="sex", existing=["s3"], memory="256K")
    assert result.sampling_rate < 1 or goal != {"k": 2}
    study.check_segments(result, sets)


@pytest.mark.slow
def test_of_very_many_rows_only_the_unreached_are_estimated():
    ids = np.arange(560_000)
    cells = pd.DataFrame({"a": ids % 10 < 6, "b": ids % 10 > 6})
    weights = pd.DataFrame({"element": ids, "weight": 2, "half": ids % 2})
    even, odd = maxcov.evaluate(cells, ["a"], sets_in="columns", weights=weights, by="half").by_segment
    assert (even.coverage, odd.coverage, odd.full_coverage) == (336_000, 336_000, 560_000)
    assert even.full_coverage == pytest.approx(560_000, rel=0.01)


@pytest.mark.parametrize("incremental", [False, True])
@pytest.mark.slow
def test_counted_weights(write, incremental):
    sets, study = random_study(generator(45), 12)
    study = Study(k=2, depth=2, segments=study.segments)
    path = write("m.csv", delimited(as_matrix(sets, study)))
    settings = {"sets_in": "columns", "columns": "s?", "weight_by": "frequency", "depth": 2, "work_dir": "work"}
    result = maxcov.solve(path, 2, by="sex", output_elements="e.csv", incremental=incremental, **settings)
    weights = pd.read_csv("e.csv", index_col="element").weight.to_dict()
    assert len(set(weights.values())) > 1
    replace(study, weights=weights).check_segments(result, sets)


@pytest.mark.parametrize("kind", KINDS)
def test_a_qualtrics_export(write, kind):
    result = maxcov.solve(source(kind, write), 2, sets_in="columns", columns="Q5_*", weight_columns="wt", by="gender")
    assert (result.ids, result.coverage, result.warnings) == (["Q5_3", "Q5_1"], 6.75, ())
    found = [(each.name, each.coverage, each.full_coverage) for each in result.by_segment]
    assert found == [("f", 4.5, 4.5), ("m", 1.25, 4), ("", 1, 1)]


def test_a_heavy_element_that_is_left_out_does_not_blur_the_segments():
    frame = pd.DataFrame({"s": list("aab"), "e": list("xyz"), "wt": [1 / 3, 1 / 7, 1e12], "sex": list("fmm")})
    found = maxcov.evaluate(frame, ["a"], **PAIRS, weight_columns="wt", by="sex")
    assert [each.coverage for each in found.by_segment] == pytest.approx([1 / 3, 1 / 7], rel=1e-14)


def test_deleted_pairs_and_people_without_a_set(write):
    path = write("log.csv", "op,s,e,sex\n+,a,ann,f\n+,a,bob,m\n+,a,cem,m\n-,a,bob,\n+,,dan,m\n")
    result = maxcov.solve(path, 1, **PAIRS, op_column="op", by="sex")
    assert [(each.name, each.coverage, each.full_coverage) for each in result.by_segment] == [("f", 1, 1), ("m", 1, 3)]


def test_a_hive_folder_is_a_column(write):
    write("in/wave=10/a.csv", "s,e\na,ann\nb,bob\n")
    write("in/wave=9/a.csv", "s,e\na,cem\n")
    result = maxcov.solve("in", 1, **PAIRS, by="wave")
    assert [(each.name, each.coverage, each.full_coverage) for each in result.by_segment] == [("9", 1, 1), ("10", 1, 2)]


@pytest.mark.parametrize(("name", "is_graded"), [("towns.csv", False), ("towns.jsonl", True)])
@pytest.mark.slow
def test_places(write, name, is_graded):
    towns = pd.DataFrame({"x": [0, 1, 10, 20], "y": 0, "people": [50, 30, 40, 25], "side": list("wwee")})
    write(name, towns.to_csv(index=False) if "csv" in name else towns.to_json(orient="records", lines=True))
    old = pd.DataFrame({"x": [20.0], "y": [0.0]})
    result = maxcov.solve(name, 1, radius=2, weight_columns="people", by="side", existing=old, graded=is_graded)
    found = [(each.name, each.coverage, each.full_coverage, each.existing_coverage) for each in result.by_segment]
    assert found == [("e", 25, 65, 25), ("w", 65 if is_graded else 80, 80, 0)]


@pytest.mark.slow
@pytest.mark.parametrize(("is_own", "at_least"), [(False, None), (True, 0.7)])
def test_vectors(is_own, at_least):
    vectors = np.array([[1, 0], [0.8, 0.6], [0, 1], [-1, 0]])
    table = pd.DataFrame({"id": range(4), "wt": [1, 2, 3, 4], "topic": list("aabb")})
    given, weights = (table.assign(vector=list(vectors)), None) if is_own else (vectors, table)
    settings = {"format": "vectors", "at_least": at_least, "weights": weights, "weight_columns": "wt"}
    found = maxcov.evaluate(given, [1], by="topic", **settings).by_segment
    assert [each.full_coverage for each in found] == [3, 7]
    assert [each.coverage for each in found] == pytest.approx([3, 0] if at_least else [2.8, 1.8])


def test_segments_are_in_the_order_that_people_expect():
    names = ["-2", "1.5", "9", "10", "18-24", "65+", "$900", "$5,000", "apple", "Wave 9", "wave 10", ""]
    frame = pd.DataFrame({"s": "a", "e": range(len(names)), "kind": names[::-1]})
    assert [each.name for each in maxcov.solve(frame, 1, **PAIRS, by="kind").by_segment] == names


def test_the_bands_of_pandas_cut():
    frame = pd.DataFrame({"age": pd.cut([70, 20, 30, 200], [5, 40, 99]), "a": [1, 1, 1, 0], "b": [0, 0, 1, 1]})
    found = maxcov.solve(frame, 1, sets_in="columns", by="age").by_segment
    assert [(each.name, each.coverage) for each in found] == [("(5, 40]", 2), ("(40, 99]", 1), ("", 0)]


@pytest.mark.slow
def test_one_job_gives_the_same(write, command):
    line = ["solve", source("csv", write), "--sets-in", "columns", "--columns", "Q5_*", "--weight-columns", "wt"]
    line += ["--by", "gender", "-k", "1-2", "--json"]
    plain, in_one = (json.loads(command(*line, *more)[1])["by_segment"] for more in ([], ["--one-job"]))
    assert plain == in_one and len(plain) == 3


@pytest.mark.slow
def test_an_export_and_a_work_directory_in_an_object_store(s3):
    settings = {"sets_in": "columns", "columns": "Q5_*", "weight_columns": "wt", "work_dir": s3.url("work")}
    path = s3.put("export.csv", as_csv(rows()))
    for _ in range(2):
        assert [each.coverage for each in maxcov.solve(path, 2, by="gender", **settings).by_segment] == [4.5, 1.25, 1]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        ("s,e,sex\na,ann,f\nb,bob,m\nb,ann,m\n", PAIRS, "t.csv, line 4: 'ann' has had another 'sex' in line 2"),
        ("s,e,age\na,ann,3\n", PAIRS, "t.csv has no column 'sex'.*3 'age'"),
        ("s,e,age\na,ann,3\n", PAIRS | {"weights": "t.csv", "weight_columns": "e,age"}, "no column 'sex'"),
        ("s,e,sex\n" + "".join(f"a,{n},{n}\n" for n in range(1001)), PAIRS, "over 1,000 different values"),
        ("s,e,sex\na,ann;bob,f\n", PAIRS | {"split_elements": ";"}, "a row lists several elements"),
        ("s,e,sex\na,ann,f\n", PAIRS | {"undirected": True}, "names two elements"),
        ("id,sex,a,b\nann,f,1,0\nbob,m,0,1\n", {"sets_in": "rows"}, "its rows are not elements"),
        ("id,gender,a,b\nann,woman,1,0\nbob,man,0,1\n", {"sets_in": "columns"}, "It has no column 'sex'"),
        ("1 2\n", {"format": "lines", "weights": {"1": 2}}, "Give weights a table"),
        ('id,v\na,"[1.5, 2]"\nb,"[2, 1.5]"\n', {"format": "vectors"}, "no column 'sex'"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals_come_before_any_job(write, tmp_path, table, settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(write("t.csv", table), 1, by="sex", work_dir="work", **settings)
    assert not list(tmp_path.glob("work/**/request.pack"))
