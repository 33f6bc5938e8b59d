import os
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from maxcov import InputError, solve
from maxcov.commands import session
from maxcov.inputs import memory
from maxcov.inputs.packing import dataset
from maxcov.inputs.side import costs, table_sort
from maxcov.running.progress import Progress
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms.batches import records
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.scans.survey import Totals
from maxcov_transforms.sketches.subsampling import Weighting

SETS = {"a": [1], "b": [2], "c": [3]}


def priced(source, **options):
    """The costs, each row's id and units, and the warnings."""
    settings = Settings.of(options)
    progress = Progress()

    def command(opened):
        packed = dataset.load(opened.catalogue, opened.jobs, Totals(Weighting()))
        catalogue = opened.catalogue
        found = costs.load(settings, packed, opened.jobs, free=None)
        found = records.from_fields(Costs, records.to_fields(found))
        rows = Batch.concat([found.attach(load_shard(shard)) for shard in catalogue.shards()])
        return found, dict(zip(catalogue.labels(rows), rows.costs.tolist(), strict=True)), progress.warnings

    return session.run(
        memory.wrapped(source, settings) if isinstance(source, dict) else source, settings, progress, command
    )


def test_decimal_costs_add_up_exactly():
    found, units, warnings = priced(SETS, costs={"a": 0.1, "b": "0.2", "gone": 7})
    assert units == {"a": 1, "b": 2, "c": -1}
    assert found.shown(units["a"] + units["b"]) == 0.3
    assert found.within(Fraction("0.39")) == 3
    assert not warnings


def test_the_default_has_a_say_in_the_unit():
    assert priced(SETS, costs={"a": 0, "b": 1.15}, default_cost=0.125)[1] == {"a": 0, "b": 1150, "c": 125}


def test_costs_with_too_many_digits_are_rounded_up_in_the_finest_unit_that_fits():
    _, units, warnings = priced(SETS, costs={"a": 1 / 3, "b": 100 / 7, "c": 1e-30})
    assert units == {"a": 3_333_333_333_334, "b": 142_857_142_857_143, "c": 1}
    assert "rounded up to multiples of 1e-13" in warnings[0]
    assert priced(SETS, costs={"a": 1e300, "b": 2e299, "c": 1})[1] == {"a": 10**15, "b": 2 * 10**14, "c": 1}


def test_a_listed_cost_beats_the_rows_own_and_that_beats_the_default(tmp_path):
    rows = Batch.of(Ragged.from_sizes(np.zeros(3, np.int64), np.zeros(0, np.uint32)), np.arange(3))
    rows = replace(rows, costs=np.array([1.5, 2.5, np.nan]))
    part = table_sort.stored(np.zeros(1, np.uint64), np.array([0.7]), "costs", WorkDir(str(tmp_path), False, ""))
    found = Costs(1, (part,), own=True, default=9)
    assert found.attach(rows).costs.tolist() == [7, 25, 9]
    assert replace(found, own=False).attach(rows).costs.tolist() == [7, 9, 9]


def test_a_table_in_many_parts_for_lines_in_many_splits(write, small_splits, monkeypatch):
    monkeypatch.setattr(table_sort, "PART_ROWS", 128)
    monkeypatch.setattr("maxcov_transforms.formats.reading.streams.text.CHUNK_BYTES", 512)
    write("in/a1", "x\n\ny\n")
    write("in/b:2.txt", "some words\n" * 1500)
    wanted = {"a1:1": 5, "a1:3": 6} | {f"b:2.txt:{line}": line for line in range(1, 1501)}
    rows = [f"{name},{cost}\n" for name, cost in wanted.items()] * 2 + ["a1:4,1\n", "a1:0,1\n", "3,1\n"]
    random.Random(0).shuffle(rows)
    found, units, warnings = priced("in", format="lines", costs=write("costs.csv", "".join(rows)))
    assert units == wanted
    assert len(found.parts) > 10
    assert "3 ids that no line" in warnings[-1]
    either = "|".join(str(line) for line, row in enumerate(rows, 1) if row == "a1:3,6\n")
    with pytest.raises(InputError, match=f"line {len(rows) + 1}: 'a1:3' has had another cost in line ({either})"):
        priced("in", format="lines", costs=write("costs.csv", "".join(rows) + "a1:3,7"))


def test_a_delete_without_an_id_costs_what_its_insert_does(write):
    log = write("log", "+ x y\n+ z\n- y x\n")
    assert priced(log, ids=False, costs={1: 4, 2: 5})[1] == {"1": 4, "2": 5, "3": 4}


def test_costs_that_match_no_set_stop():
    with pytest.raises(InputError, match="no id of --costs"):
        priced(SETS, costs={"A": 2}, default_cost=1)


def test_points_for_thousands_stop_wherever_the_costs_come_from(write):
    rows = "a,12.000\nb,800\nc,950\n"
    reader, writer = os.pipe()
    os.write(writer, rows.encode())
    os.close(writer)
    for given in (write("costs.csv", rows), f"/dev/fd/{reader}", {"a": "12.000", "b": "800", "c": "950"}):
        with pytest.raises(InputError, match=r"'12\.000' beside '800'"):
            solve(SETS, budget=1000, costs=given)
    os.close(reader)


def test_a_bad_file_is_refused_before_any_job(write, command):
    status, _, errors = command("solve", write("sets", "1\n"), "--budget", 3, "--costs", "none.csv")
    assert (status, errors) == (2, "maxcov: none.csv: no such file, or an empty folder. Check the path.\n")
