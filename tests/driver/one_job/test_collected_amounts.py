"""Weights and costs as PCollections, and the gauges."""

import json
from decimal import Decimal
from pathlib import Path

import apache_beam as beam
import pytest
from apache_beam.metrics import MetricsFilter
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.util import assert_that, equal_to

import maxcov
from maxcov.one_job import collected_amounts

SETS = {"a": [1, 2, 3], 7: [3, "#x"], "c": [4]}


def pipeline():
    return beam.Pipeline("FnApiRunner", PipelineOptions([]))


def gauges(root):
    found = root.result.metrics().query(MetricsFilter().with_namespace("maxcov"))["gauges"]
    return {each.key.metric.name: each.result.value for each in found}


def test_pairs_give_the_answer_of_dicts_and_the_gauges_have_it(write):
    weights, costs = {"#x": 10.125, 4: Decimal("2.5"), "absent": 1}, {"a": 3, 7: 2, "c": 1}
    wanted = maxcov.solve(SETS, weights=weights, costs=costs, budget=3)
    with pipeline() as root:
        tables = {"weights": weights, "costs": costs}
        tables = {name: root | name >> beam.Create(table.items()) for name, table in tables.items()}
        root | beam.Create(SETS.items()) | maxcov.MaxCover(budget=3, work_dir="w", output="o.json", passes=4, **tables)
    result = json.loads(Path("o.json").read_text())
    assert result["selected"] == wanted.to_dict()["selected"] and result["coverage"] == 13.625
    assert gauges(root) == {"coverage": 13, "upper_bound": 14, "live_sets": 3, "warnings": len(wanted.warnings)}
    assert result["stats"]["newest_input"] is None and not list(Path("w").glob("*/inputs/*/*.parquet"))


@pytest.mark.slow
@pytest.mark.parametrize("is_large", [False, True])
def test_rows_in_any_order_beside_a_source_keep_a_run_incremental(write, monkeypatch, store_tables, is_large):
    monkeypatch.setattr(collected_amounts, "_PART_ROWS", 2)
    if is_large:
        store_tables()
    rows = [beam.Row(note="", spend=number, customer=number) for number in range(1, 8)]
    settings = {"weight_columns": "customer,spend", "incremental": True, "output": "o.json", "passes": 8}
    for day, line, wanted in ((1, "+ a 1 2 3\n+ b 7\n", ("full", 7)), (2, "+ c 4 5\n", ("incremental", 9))):
        write(f"in/{day}.log", line)
        rows.reverse()
        with pipeline() as root:
            weights = root | beam.Create(rows, reshuffle=False)
            root | maxcov.MaxCover(1, source="in", work_dir="w", weights=weights, **settings)
        assert (json.loads(Path("o.json").read_text())["stats"]["run"], gauges(root)["coverage"]) == wanted


@pytest.mark.slow
def test_a_subset_takes_them_too(write):
    records = [{"id": "a", "elements": [1, 2]}, {"id": "b", "elements": [3]}]
    with pipeline() as root:
        weights = root | "Weights" >> beam.Create([{"weight": 5, "element": 3}])
        picked = root | beam.Create(records) | maxcov.Subset(1, weights=weights, work_dir="w", passes=3)
        assert_that(picked, equal_to(records[1:]))
    assert gauges(root)["coverage"] == 5


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([(1, -2)], "the PCollection of weights, row 1: the weight '-2' of '1' is negative"),
        pytest.param([(1, 2), (1, 3)], "'1' has had another weight", marks=pytest.mark.slow),
        ([(1, None)], "is not a weight"),
        ([], "the PCollection of weights is empty"),
    ],
)
def test_bad_weights_fail_the_job(write, weights, message):
    with pytest.raises(Exception, match=message), pipeline() as root:
        given = root | beam.Create(weights)
        root | maxcov.MaxCover(1, source=write("sets", "1 2\n"), weights=given, work_dir="w", passes=1)


def test_what_cannot_work_is_refused_as_the_graph_is_built():
    root = pipeline()
    pairs = root | beam.Create([(1, 2)])
    windowed = pairs | beam.WindowInto(beam.window.FixedWindows(60))
    cases = {"bounded": {"weights": windowed}, "another pipeline": {"costs": pipeline() | beam.Create([(1, 2)])}}
    for message, settings in (cases | {"only weights and costs": {"exclude": pairs}}).items():
        with pytest.raises(maxcov.InputError, match=message):
            root | message >> maxcov.MaxCover(1, source="in", work_dir="w", **settings)
