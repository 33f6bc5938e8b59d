import runpy
import typing
from datetime import date
from pathlib import Path

import apache_beam as beam
import pyarrow as pa
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.utils.timestamp import Timestamp

import maxcov
from maxcov_transforms import Change


def pipeline():
    return beam.Pipeline("FnApiRunner", PipelineOptions([]))


def ids_of(result):
    return result.ids, result.coverage


@pytest.mark.parametrize(
    ("sets", "wanted"),
    [
        ([("a", [1, 2, 3]), {"id": 7, "elements": {3, "x"}}, Change("c", (1,))], (["a", "7"], 4)),
        ([Change("a", [1, 2], order=1), Change("a", op="delete", order=2), Change("b", [1], order=1)], (["b"], 1)),
        ([], ([], 0)),
    ],
)
def test_sets_from_a_pcollection(write, sets, wanted):
    with pipeline() as root:
        results = root | beam.Create(sets) | maxcov.MaxCover(2, work_dir="work", passes=3, output=Path("out.csv"))
        assert results.element_type is maxcov.Result
        assert_that(results | beam.Map(ids_of), equal_to([wanted]))
    assert len(Path("out.csv").read_text().splitlines()) == 1 + len(wanted[0])
    assert not list(Path("work").glob("*/inputs/*/*")) and not Path("work/maxcov-work/LOCK").read_text()


def outcome(changes, shown=ids_of, **settings):
    with pipeline() as root:
        results = (
            root | beam.Create(changes, reshuffle=False) | maxcov.MaxCover(3, work_dir="work", passes=6, **settings)
        )
        results | beam.Map(lambda result: Path("outcome").write_text(repr(shown(result))))
    return Path("outcome").read_text()


GONE = Change("a", op="delete")


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ([Change("a", [1]), Change("a", [2])], {"upsert": True}, "upsert=True lets the last change win"),
        ([Change("a", [1]), Change("a", [2])], {}, 'give each change an "order"'),
        ([Change("a", [1]), GONE], {}, "a delete gives the id alone"),
        ([Change("a", [1]), GONE._replace(order=1)], {}, "only some of the changes"),
        ([Change("a", [1], order=1), GONE._replace(order=1)], {}, "with the same order"),
    ],
)
@pytest.mark.slow
def test_changes_whose_answer_would_depend_on_chance_are_refused(write, changes, settings, message):
    with pytest.raises(Exception, match=message):
        outcome(changes, **settings)
    ordered = [change._replace(order=order) for order, change in enumerate(changes)]
    assert outcome(ordered[::-1], **settings) == repr((["a"], 1) if changes[1].elements else ([], 0))


@pytest.mark.parametrize("settings", [{}, {"groups": {"a": "x"}, "per_group": 1}], ids=["plain", "groups"])
def test_changes_that_repeat_their_elements_are_counted(write, settings):
    insert = Change("a", [1, 2])
    delete = insert._replace(op="delete")
    assert outcome([delete, insert, insert, insert, delete], **settings) == repr((["a"], 2))


def test_keys_are_the_callers_own_ids(write):
    sets = [(7, [1, 2, 3]), ("8", [4, 5]), (date(2025, 1, 2), [6]), (9, [1])]
    assert outcome(sets, lambda result: result.keys) == repr([7, "8", date(2025, 1, 2)])


@pytest.mark.slow
def test_rows_go_by_name_and_may_be_ordered_by_timestamps(write):
    rows = [
        beam.Row(order=Timestamp(10.5), elements=None, op="delete", id="a"),
        beam.Row(order=Timestamp(10.25), elements=[1, 2, 3], op=None, id="a"),
        beam.Row(order=Timestamp(9), elements=[4, 5], op="insert", id="b"),
    ]
    assert outcome(rows) == repr((["b"], 2))
    assert outcome([beam.Row(elements=[2, 3], id="b")]) == repr((["b"], 2))
    assert outcome([beam.Row(shop="a", items=[1])]) == repr((["a"], 1))


def test_a_graph_that_is_run_again_sees_the_files_of_that_day(write):
    write("in/1.log", "+ a 1\n")
    root = pipeline()
    root | maxcov.MaxCover(1, source="in", work_dir="work", passes=2, output="out.csv")
    root.run().wait_until_finish()
    write("in/2.log", "+ b 1 2\n")
    root.run().wait_until_finish()
    assert "1,b,2" in Path("out.csv").read_text()


def test_bad_input_fails_the_job_with_the_message_of_solve(write):
    path = write("table.csv", "s,e\n1,2\n")
    with pytest.raises(maxcov.InputError) as wanted:
        maxcov.solve(path, 1, set_column="s", element_column="typo")
    with pytest.raises(Exception) as found, pipeline() as root:
        root | maxcov.MaxCover(1, source=path, work_dir="work", set_column="s", element_column="typo", passes=1)
    assert str(wanted.value) in str(found.value)


def test_arrows_settings_stay_the_users(write):
    before = pa.cpu_count(), pa.default_memory_pool().backend_name
    pa.set_cpu_count(99)
    try:
        with pipeline() as root:
            root | maxcov.MaxCover(1, source=write("sets", "1 2\n"), work_dir="work", passes=2)
        assert (pa.cpu_count(), pa.default_memory_pool().backend_name) == (99, before[1])
    finally:
        pa.set_cpu_count(before[0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"k": 0}, "k must be at least 1"),
        ({"k": None}, "say how many"),
        ({"memroy": "1G"}, "Did you mean memory"),
        ({"runner": "FlinkRunner"}, "rest of the pipeline"),
        ({"work_dir": None}, "needs a work_dir"),
        ({"incremental": True}, "give a source"),
        ({"source": {"a": [1]}}, "from paths"),
        ({"output": "picks.doc"}, "extension"),
        ({"weights": dict.fromkeys(range(500_000), 2.5)}, "Write it to a file"),
        ({"costs": (pair for pair in [("a", 1)])}, "cannot be sent"),
    ],
)
def test_settings_are_checked_at_once(settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.MaxCover(**{"k": 1, "work_dir": "work"} | settings)


def test_inputs_that_cannot_work_are_refused_as_the_graph_is_built():
    sets = pipeline() | beam.Create([("a", [1])])
    windowed = sets | beam.WindowInto(beam.window.FixedWindows(60))
    for source, paths, message in ((sets, "in", "either"), (pipeline(), None, "either"), (windowed, None, "bounded")):
        with pytest.raises(maxcov.InputError, match=message):
            source | message + str(paths) >> maxcov.MaxCover(1, work_dir="work", source=paths)
    assert "work_dir" in typing.get_type_hints(maxcov.MaxCover.__init__)


@pytest.mark.slow
def test_the_bigquery_example_passes_a_dry_run(gcs):
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples/bigquery.py"))
    line = ["--sales=p.d.sales", "--picks=my-project:d.picks", "--k=2", "--runner=DataflowRunner", "--dry_run=True"]
    line += ["--project=my-project", "--region=europe-west1", f"--temp_location={gcs.url('temp')}", "--no_auth"]
    with pytest.raises(maxcov.InputError, match="cannot reach"):
        example["build"]([*line, "--work_dir=here"])
    assert "MaxCover" in str(example["build"]([*line, f"--work_dir={gcs.url('work')}"]).run().job.proto_pipeline)
    (row,) = example["rows"](maxcov.solve({"a": [1]}, 1))
    assert list(row) == [column.partition(":")[0] for column in example["SCHEMA"].split(",")]


def test_beams_checks_of_types_and_a_work_directory_that_is_not_utf_8(write):
    options = beam.options.pipeline_options.PipelineOptions([], runtime_type_check=True)
    with beam.Pipeline("FnApiRunner", options) as pipeline:
        sets = pipeline | beam.Create([("a", [1, 2]), ("b", [3])])
        sets | maxcov.MaxCover(1, work_dir="caf\udce9", output="picks.csv", passes=2)
    with open("picks.csv") as picks:
        assert picks.read().split()[1] == "1,a,2,2,2"
