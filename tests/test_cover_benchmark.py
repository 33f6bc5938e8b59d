"""benchmarks/covers.py reads OR-Library's layouts and recounts what it shows. Nothing here is timed."""

import argparse
import sys
import venv

import pytest

from benchmarks import covers

BY_ELEMENT = "3 4\n1 1 1 5\n2 1 4\n2 2 4\n2 3 4\n"
BY_SET = "3 4\n1 1 1\n1 1 2\n1 1 3\n5 3 1 2 3\n"


@pytest.mark.parametrize(("text", "layout"), [(BY_ELEMENT, "orlib"), (BY_SET, "rail")])
def test_both_layouts_are_read(write, text, layout):
    given = covers.instance(f"{write('instance', text)}::3")
    assert (given.layout, given.best) == (layout, {"cheapest": 3})
    assert (given.sets, given.costs) == ([[0], [1], [2], [0, 1, 2]], [1, 1, 1, 5])


@pytest.mark.parametrize(("text", "values", "cause"), [(BY_SET, "", "best known"), ("3 4 1", ":1", "neither")])
def test_a_bad_instance_is_refused(write, text, values, cause):
    with pytest.raises(argparse.ArgumentTypeError, match=cause):
        covers.instance(f"{write('instance', text)}{values}")


def test_an_answer_that_is_no_cover_ends_the_run(write):
    with pytest.raises(SystemExit, match="did not cover"):
        covers.recounted(covers.instance(f"{write('instance', BY_SET)}:1"), "fewest", "peer", [0, 1], 0.0)


@pytest.mark.slow
def test_the_table_has_the_gap_and_skips_peers_that_are_not_installed(write, tmp_path, monkeypatch, capsys):
    venv.create(tmp_path / "bare", symlinks=True)
    arguments = [f"{write('instance', BY_SET)}::2", "--peers", str(tmp_path / "bare/bin/python")]
    monkeypatch.setattr(sys, "argv", ["covers", *arguments])
    covers.main()
    row = capsys.readouterr().out.splitlines()[2]
    assert row.split()[:4] == ["instance", "2", "3", "50.00%"]
    assert row.count("not installed") == 2
