import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import maxcov
from maxcov.commands import unreachable
from maxcov.outputs import headline
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.sketches.distinct import Reach
from reading import layout_of

MINUTES = "district,north,south\na,5,40\nb,30,8\nc,50,60\nd,70,45\n"
NEAR = {"format": "matrix", "sets_in": "columns", "at_most": 10}
PAIRS = {"set_column": "site", "element_column": "town", "value_column": "km", "at_most": 10}
MTX = "%%MatrixMarket matrix coordinate real general\n3 5 3\n1 1 2\n2 1 3\n2 4 20\n"


@pytest.mark.parametrize(
    ("content", "flags", "named", "held"),
    [
        (MINUTES, NEAR, 4, 2),
        (MINUTES, NEAR | {"sets_in": "rows", "at_most": 6}, 2, 1),
        (MINUTES + "c,1,\n", NEAR | {"id_column": "district"}, 4, 3),
        (MINUTES, NEAR | {"cover_self": True}, 6, 6),
        ("site,town,km\nn,a,2\nn,b,50\ns,b,3\ns,c,\ns,,4\n", PAIRS, 3, 2),
        ("site,town,km\nn,a;b,2\ns,b;c;d,50\n", PAIRS | {"split_elements": ";"}, 4, 2),
        ("1 2 5\n2 3 50\n", {"format": "edges", "value_column": "3", "at_most": 10, "undirected": True}, 3, 2),
        (MTX, {"at_most": 10}, 5, 1),
        (MTX, {"sets_in": "columns"}, 3, 2),
    ],
)
def test_readers_tell_what_they_name(content, flags, named, held):
    reach = Reach()
    split = Split("t", layout_of(content, **flags), ReadOptions(**flags), on_elements=reach.update)
    list(formats.read(io.BytesIO(content.encode()), split, RowCounts()))
    assert (len(reach.named), reach.universe) == (named, held)


def test_other_inputs_have_no_figure():
    assert maxcov.solve({"a": [1]}, 1).input.unreachable is None


def test_a_share_gets_both_shares_and_the_count_for_all(write):
    result = maxcov.solve(write("m.csv", MINUTES), target="75%", **NEAR)
    assert (result.universe, result.input.unreachable, result.input.full_coverage) == (2, 2, 4)
    assert headline.of(result).endswith(", 50%, and 100% of the 2 within reach.")
    (warning,) = result.warnings
    assert "2 of the 4 elements are in no set" in warning and "target=3, which no picks can reach" in warning
    assert not result.input.doubts and not maxcov.solve("m.csv", target=2, **NEAR).warnings


def test_weights_and_depth_count_in_the_whole(write):
    result = maxcov.solve(write("m.csv", MINUTES), target="50%", depth=2, weights={"a": 0.1, "c": 0.2}, **NEAR)
    assert (result.input.unreachable, result.input.full_coverage) == (2, 4.6)
    assert "target=2.3," in result.warnings[0]


def test_splits_add_up_also_from_a_work_directory(write, small_splits):
    far = np.random.default_rng(0).integers(0, 40, (3, 500))
    rows = [f"s{site},t{town},{km}\n" for (site, town), km in np.ndenumerate(far)]
    write("t.csv", "site,town,km\n" + "".join(rows))
    expected = int((far.min(axis=0) > 10).sum())
    for parsed in (1, 0):
        result = maxcov.solve("t.csv", 1, work_dir="work", **PAIRS)
        assert (result.input.unreachable, result.stats.parsed_files) == (expected, parsed)
    next(Path("work").rglob("reach_*.pack")).unlink()
    assert maxcov.solve("t.csv", 1, work_dir="work", **PAIRS).input.unreachable == expected


def test_an_incremental_run_can_bring_an_element_within_reach(write):
    write("in/1.csv", "site,town,km\nn,a,2\nn,b,50\nn,c,50\n")
    incremental = PAIRS | {"work_dir": "work", "incremental": True}
    assert maxcov.solve("in", 2, **incremental).input.unreachable == 2
    write("in/2.csv", "site,town,km\ns,b,2\n")
    assert maxcov.solve("in", 2, **incremental).input.unreachable == 1


def test_a_deleted_pair_holds_nothing(write):
    write("t.csv", "op,site,town,km\n+,n,a,2\n+,n,b,5\n-,n,b,5\n+,n,b,50\n")
    assert maxcov.solve("t.csv", target="100%", op_column="op", **PAIRS).input.unreachable == 1


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.csr_array, pd.DataFrame])
def test_sources_in_memory(kind):
    result = maxcov.solve(kind(np.array([[1, 0, 0, 0], [1, 1, 0, 0]])), 1, sets_in="rows")
    assert (result.input.unreachable, result.input.full_coverage) == (2, 4)


def test_a_pipe_that_is_read_once():
    reader, writer = os.pipe()
    os.write(writer, b"a,b,c\n1,0,0\n1,1,0\n")
    os.close(writer)
    result = maxcov.solve(f"/dev/fd/{reader}", 1, algorithm="salsa", sets=2, format="matrix", sets_in="rows")
    os.close(reader)
    assert result.input.unreachable == 1


def test_past_its_room_the_count_is_an_estimate():
    keys = np.arange(100_000, dtype=np.uint64)
    reach = Reach(room=8192)
    reach.update(keys, keys % 4 > 0)
    read = unreachable.counted(maxcov.Input(format="matrix", files=1, sets=1), reach, 1, None, has_deletes=False)
    assert len(reach.named) <= 8192 and read.unreachable_estimated
    assert read.unreachable == pytest.approx(25_000, rel=0.1)


def test_what_was_stored_of_a_file_that_has_changed_is_cleared_away(write):
    for rows in ("a,1,0\nb,0,0\n", "a,1,0\nb,0,1\nc,0,0\n"):
        write("m.csv", "who,p,q\n" + rows)
        maxcov.solve("m.csv", 1, format="matrix", sets_in="columns", work_dir="work")
    assert len(list(Path("work").rglob("*reach*"))) == 1
