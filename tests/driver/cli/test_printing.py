import json
import signal
import time
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "line",
    [
        ["solve", "absent", "-k", 1, "--json"],
        ["solve", "--jsn", "--json"],
        ["inspect", "absent", "--json"],
        ["solve", "--config", "good.toml"],
        ["solve", "--config=bad.toml"],
        ["slove", "--json"],
    ],
    ids=str,
)
def test_a_failure_is_json_too(write, command, line):
    write("good.toml", "json = true\ninput = 'absent'\nk = 1\n")
    write("bad.toml", "json = true\nkay = 1\n")
    status, out, errors = command(*line)
    message = errors.removeprefix("maxcov: ").removesuffix("\n")
    assert json.loads(out) == {"schema": 1, "error": {"kind": "bad_input", "message": message, "status": 2}}
    assert status == 2


def test_without_the_flag_a_failure_prints_nothing(write, command):
    assert command("solve", "--config", write("bad.toml", "json ="))[:2] == (2, "")
    assert command("solve", "--config")[:2] == (2, "")


def test_an_unexpected_exception_is_json_and_keeps_its_traceback(write, command, capsys, monkeypatch):
    monkeypatch.setattr("maxcov.api.run_solve", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        command("solve", "sets", "-k", 1, "--json")
    error = json.loads(capsys.readouterr().out)["error"]
    assert error == {"kind": "unexpected", "message": "ZeroDivisionError: division by zero", "status": 1}


@pytest.mark.slow
def test_an_interrupt_is_json(write, start):
    driver = start("solve", "-", "-k", 1, "--json", "--work-dir", "work", stdin=-1)
    while not Path("work/maxcov-work/FORMAT").exists():
        assert driver.poll() is None
        time.sleep(0.01)
    driver.send_signal(signal.SIGTERM)
    assert driver.wait(60) == 1 and json.load(driver.stdout)["error"]["kind"] == "stopped"
