"""Each way out of maxcov spells the settings for its reader."""

import json

import apache_beam as beam
import pytest

import maxcov
from maxcov import driver
from maxcov.outputs import delivery
from maxcov.running import failures
from maxcov_transforms.errors import UnavailableError
from maxcov_transforms.wording import as_keywords, option

ADVICE = f"Give {option(set_column='a b')}."
AS_FLAGS = "Give --set-column 'a b'."
AS_KEYWORDS = 'Give set_column="a b".'


def refuse(*_):
    raise maxcov.InputError(ADVICE)


@pytest.mark.parametrize("one_job", [False, True])
def test_an_error_of_the_driver(write, command, monkeypatch, one_job):
    monkeypatch.setattr(driver, "of", refuse)
    path = write("sets", "1 2\n")
    _, out, errors = command("solve", path, "-k", 1, "--json", *["--one-job", "--passes", 1] * one_job)
    assert json.loads(out)["error"]["message"] == AS_FLAGS and errors.endswith(f"maxcov: {AS_FLAGS}\n")
    with pytest.raises(maxcov.InputError) as raised:
        maxcov.solve(path, 1, **({"one_job": True, "passes": 1} if one_job else {}))
    assert raised.value.args == (AS_KEYWORDS,)


def test_an_error_in_the_users_pipeline(write, monkeypatch):
    monkeypatch.setattr(driver, "of", refuse)
    with pytest.raises(Exception, match=AS_KEYWORDS), beam.Pipeline("FnApiRunner") as pipeline:
        pipeline | maxcov.MaxCover(1, source=write("sets", "1 2\n"), work_dir="work", passes=1)


@pytest.mark.parametrize("one_job", [False, True])
def test_warnings_and_doubts(write, command, monkeypatch, one_job):
    wording_of = driver.surveys.wording_of
    monkeypatch.setattr(
        driver.surveys, "wording_of", lambda opened: opened.progress.doubt(ADVICE) or wording_of(opened)
    )
    path = write("sets", "1 2\n")
    _, out, errors = command("solve", path, "-k", 1, "--json", *["--one-job", "--passes", 2] * one_job)
    assert json.loads(out)["warnings"] == json.loads(out)["input"]["doubts"] == [AS_FLAGS] and AS_FLAGS in errors
    result = maxcov.solve(path, 1, **({"one_job": True, "passes": 2} if one_job else {}))
    assert list(result.warnings) == list(result.input.doubts) == [AS_KEYWORDS]


def test_an_error_while_saving(monkeypatch):
    monkeypatch.setattr(delivery, "save", refuse)
    with pytest.raises(maxcov.InputError, match=AS_KEYWORDS):
        maxcov.solve({"a": [1]}, 1).save("picks.csv")


def test_the_cause_of_a_failed_job_is_never_cut_inside_a_setting():
    assert as_keywords(failures.cause(UnavailableError("x" * 490 + ADVICE))).endswith(AS_KEYWORDS)
    assert failures.cause(RuntimeError("x" * 490 + ADVICE)).isascii()


def test_errors_and_warnings_follow_the_caller(write, command, caplog):
    path = write("pairs.csv", "a,b,c\n1,2,3\n4,5,6\n")
    with pytest.raises(maxcov.InputError, match=r"set_column=\.\.\.") as raised:
        maxcov.solve(path, 1)
    assert "--" not in str(raised.value) and "--set-column COLUMN" in command("solve", path, "-k", 1)[2]
    with pytest.raises(maxcov.InputError, match="default_weight has no effect without weights"):
        maxcov.evaluate({"a": [1]}, ["a"], default_weight=2)
    (warning,) = maxcov.solve({"a": [1]}, target=5).warnings
    assert "target=5" in warning and warning in caplog.text
