"""Who may enter the work directory."""

import os
import stat

import apache_beam as beam
import pytest

import maxcov
from maxcov.running import privacy

ROOT = "work/maxcov-work"
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root may give a file to any group")


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def mode():
    return stat.S_IMODE(os.stat(ROOT).st_mode)


@pytest.mark.parametrize(
    ("path", "given", "wanted"),
    [
        ("in/sets.txt", 0o644, 0o755),
        ("in/sets.txt", 0o640, 0o750),
        ("in/sets.txt", 0o600, 0o700),
        ("in", 0o700, 0o700),
        ("weights.csv", 0o600, 0o700),
        (".", 0o700, 0o755),
    ],
)
def test_it_is_no_more_open_than_what_is_read(write, path, given, wanted):
    os.symlink(write("in/sets.txt", "1 2\n3\n"), "link.txt")
    write("weights.csv", "3,9\n")
    os.chmod(path, given)
    assert maxcov.solve("link.txt", 1, weights="weights.csv", work_dir="work").coverage == 9
    assert mode() == wanted


@pytest.mark.parametrize("more", [{}, {"one_job": True, "passes": 2}])
def test_an_existing_directory_is_closed_and_stays_so(write, more):
    sets = write("sets.txt", "1 2\n")
    modes = []
    for given in (0o644, 0o600, 0o644):
        os.chmod(sets, given)
        assert maxcov.solve(sets, 1, work_dir="work", **more).coverage == 2
        modes.append(mode())
    assert modes == [0o755, 0o700, 0o700]


def test_sets_from_memory_count_as_private(write):
    maxcov.solve({"a": [1]}, 1, work_dir="work")
    assert mode() == 0o700


def test_the_sets_of_a_pipeline_leave_it_as_it_is(write):
    os.makedirs(ROOT)
    os.umask(0o077)
    with beam.Pipeline("FnApiRunner") as pipeline:
        pipeline | beam.Create([("a", [1])]) | maxcov.MaxCover(1, work_dir="work", output="picks.csv", passes=2)
    assert os.path.exists("picks.csv") and mode() == 0o755


@as_root
@pytest.mark.parametrize(("before", "after"), [(0o777, 0o770), (0o775, 0o750), (0o770, 0o700)])
def test_workers_in_the_inputs_group_keep_the_rights_that_they_had(write, before, after):
    sets = write("sets.txt", "1\n")
    os.chown(sets, -1, 4321)
    os.chmod(sets, 0o640)
    os.makedirs(ROOT)
    os.chmod(ROOT, before)
    privacy.match(ROOT, [sets])
    assert (mode(), os.stat(ROOT).st_gid) == (after, 4321)


@as_root
def test_an_open_directory_of_another_user_is_refused_only_for_private_input(write):
    os.chmod(write("sets.txt", "1\n"), 0o600)
    os.chmod(".", 0o755)
    os.makedirs(ROOT)
    os.seteuid(4321)
    try:
        with pytest.raises(maxcov.InputError, match="change its mode to 700"):
            privacy.close(ROOT)
        privacy.close_if_ours(ROOT)
    finally:
        os.seteuid(0)
    assert mode() == 0o755
    os.chmod(ROOT, 0o700)
    assert maxcov.solve("sets.txt", 1, work_dir="work").coverage == 1
