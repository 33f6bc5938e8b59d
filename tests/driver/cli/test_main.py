import csv
import gzip
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import maxcov
from maxcov.cli import arguments

CONFIGS = Path(__file__).parents[3] / "configs"
SETS = "1 2 3\n3 4 5 6\n7\n"


def test_json_has_the_promised_keys(write, command):
    status, out, errors = command("solve", write("sets", SETS), "-k", 2, "--json")
    result = json.loads(out)
    assert status == 0 and errors.count("maxcov: job ") == result["stats"]["jobs"] == 2
    assert result["selected"][0].items() >= {"id": "2", "gain": 4, "covered": 4}.items()
    expected = {"schema": 1, "algorithm": "cascade", "k": 2, "seed": 0, "coverage": 6, "upper_bound": 6}
    assert result.items() >= (expected | {"stop_reason": "k_reached", "live_sets": 3, "sampling_rate": 1.0}).items()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("missing -k 1", "missing: no such file"),
        ("*.none -k 1", "no file matches"),
        ("cut.gz -k 1", "cut.gz: the gzip file is truncated"),
        ("binary -k 1", "binary data"),
        ("bad.log -k 1", "bad.log, line 2"),
        ("sets bad.log -k 1", "differ in format"),
        ("sets -k 0", "-k must be at least 1"),
        ("sets -k two", "must be a whole number"),
        ("sets", "say how many"),
        ("-k 1", "no INPUT"),
        ("sets -k 1 --epsilon 1", "--epsilon must be between"),
        ("sets -k 1 --epsilon nan", "--epsilon must be a number"),
        ("sets -k 1 --memory 1K", "at least 64K"),
        ("sets -k 1 --memory lots", "not a size"),
        ("sets -k 1 --epsilom 0.2", "no flag --epsilom. Did you mean --epsilon?"),
        ("sets -k 1 --job_endpoin x", "Did you mean --job_endpoint?"),
        ("sets -k 1 --algorithm best", "must be one of"),
        ("sets -k 1 --runner FlnkRunner", "Did you mean FlinkRunner?"),
        ("sets -k 1 --runner FlinkRunner", "needs --work-dir"),
        ("sets -k 1 --time-limit 5", "no effect without --exact"),
        ("sets -k 1 --report out.txt", "Use .html"),
        ("sets -k 1 --config typo.toml", "no key 'epsilom'"),
        ("sets -k 1 --config beam.toml", "no pipeline option 'paralelism'"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_no_output(write, command, line, message):
    for name, content in {
        "sets": SETS,
        "cut.gz": gzip.compress(SETS.encode())[:-5],
        "binary": bytes(range(256)),
        "bad.log": "+ a 1\nb 2\n",
        "typo.toml": "epsilom = 0.2",
        "beam.toml": "[beam]\nparalelism = 2",
    }.items():
        write(name, content)
    status, out, errors = command("solve", *line.split(), "--output", "out.json", "--quiet")
    assert (status, out) == (2, "") and message in errors and errors.count("maxcov: ") == 1
    assert not os.path.exists("out.json")


@pytest.mark.parametrize(
    ("pattern", "output", "refused"),
    [
        ("in", "in/picks.csv", True),
        ("in/", "in/new/picks.csv", True),
        ("in/*", "./in/picks.csv", True),
        ("**/*s*", "in/picks.csv", True),
        ("in/*.txt", "in/picks.csv", False),
        ("in/*", "in/new/picks.csv", False),
        ("in", "in/_picks.csv", False),
        ("in", "input.csv", False),
    ],
)
def test_no_output_becomes_the_next_runs_input(write, command, pattern, output, refused):
    write("in/sets.txt", SETS)
    for _ in range(2):
        status, out, errors = command("solve", pattern, "-k", 3, "--output", output)
        assert (status, "part of the input" in errors, "3 of 3 sets" in out) == (2 * refused, refused, not refused)


def test_flags_override_the_config_file(write):
    write("run.toml", 'input = "a"\nk = 3\nmemory = "1G"\npolish = false\n[beam]\nparallelism = 4\nnum_workers = 9')
    line = "solve --config run.toml -k 5 --polish --parallelism -1 --experiment x --runner PortableRunner"
    run = arguments.parse(line.split())
    assert (run.inputs, run.settings.k, run.settings.memory, run.settings.polish) == (["a"], 5, "1G", True)
    assert run.settings.beam == {"parallelism": -1, "num_workers": 9, "experiments": ["x"]}
    assert run.settings.runner == "PortableRunner"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("--ignore-columns a", "--ignore-columns b"),
        ("--weights a", "--weights=b"),
        ("--report a.html", "--report b.html"),
    ],
)
def test_two_files_or_lists_for_one_flag_are_refused(first, second):
    def parsed(*flags):
        return arguments.parse(["solve", "sets", *" ".join(flags).split()])

    with pytest.raises(maxcov.InputError, match=f"{first.split()[0]} is .* Keep the one that you mean"):
        parsed(first, second)
    assert parsed(first, first) == parsed(first) != parsed(second)


def test_of_two_numbers_the_last_counts(write, command):
    result = json.loads(command("solve", write("sets", SETS), "-k", 1, "-k2", "--json")[1])
    assert (result["k"], result["warnings"]) == (
        2,
        ["-k takes one value and was given several. Only the last one counts."],
    )


def test_flags_that_add_up_and_beams_options_may_repeat():
    line = "solve sets --exclude a --exclude b --experiment x --experiment y --parallelism 2 --parallelism 3"
    settings = arguments.parse(line.split()).settings
    assert (settings.exclude, settings.beam) == (["a", "b"], {"experiments": ["x", "y"], "parallelism": 3})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k = " + "[" * 5000 + "]" * 5000, "nests"),
        ("k = " + "{a = " * 5000 + "1" + "}" * 5000, "nests"),
        ("k" + ".a" * 1500 + " = 1", "nests"),
        ('work-dir = "a"\nwork_dir = "b"', "two values"),
    ],
    ids=["lists", "tables", "dots", "spellings"],
)
def test_a_config_that_cannot_be_meant(write, command, text, message):
    status, _, errors = command("solve", "sets", "--config", write("run.toml", text))
    assert status == 2 and "run.toml" in errors and message in errors


@pytest.mark.parametrize("check", ["--runtime_type_check", "--performance_runtime_type_check"])
def test_beams_checks_of_types_pass(write, command, check):
    assert json.loads(command("solve", write("sets", SETS), "-k", 2, "--json", check)[1])["coverage"] == 6


@pytest.mark.parametrize("name", ["local", "flink", "dataflow", "nightly"])
def test_each_shipped_config_loads(name):
    from maxcov.running.launch import Launcher

    settings = arguments.parse(["solve", "sets", "--config", str(CONFIGS / f"{name}.toml")]).settings
    assert settings.work_dir and Launcher(settings).local == (name in ("local", "nightly"))


HOSTILE = ["=SUM(A1)", "@x", "<script>alert(1)</script>", "007", "-5", "a\x1b[2Jb"]


@pytest.fixture
def hostile(write):
    sets = [{"id": name, "elements": [f"{at}-{n}" for n in range(9 - at)]} for at, name in enumerate(HOSTILE)]
    return write("sets.jsonl", "\n".join(map(json.dumps, sets)))


def test_ids_stay_text_in_every_output(command, hostile):
    assert "\x1b" not in command("solve", hostile, "-k", 6, "--output", "out.csv", "--report", "out.html")[1]
    with open("out.csv", newline="") as file:
        assert [row["id"] for row in csv.DictReader(file)] == ["'=SUM(A1)", "'@x", *HOSTILE[2:]]
    command("solve", hostile, "-k", 6, "--output", "out/picks.parquet")
    assert pq.read_table("out/picks.parquet")["id"].to_pylist() == HOSTILE

    parser = HTMLParser()
    tags = []
    texts = []
    parser.handle_starttag = lambda tag, attributes: tags.extend([tag, *dict(attributes)])
    parser.handle_data = texts.append
    parser.feed(Path("out.html").read_text())
    assert HOSTILE[2] in texts and "polyline" in tags and not {"script", "src", "href"} & set(tags)


def test_messages_show_terminal_codes_as_text(write, command):
    status, _, errors = command("solve", write("sets", SETS), "-k", 1, "--exclude", "a\x1b[2Jb")
    assert status == 0 and r"a\x1b[2Jb" in errors and "\x1b" not in errors
    with pytest.raises(maxcov.InputError) as raised:
        maxcov.solve("a\x1b[2Jb", 1)
    assert str(raised.value).startswith(r"a\x1b[2Jb: no file matches")


def test_a_result_in_a_notebook(hostile):
    result = maxcov.solve(hostile, 3)
    assert result.to_pandas().to_dict("list")["covered"] == [9, 17, 24]
    assert "&lt;script&gt;" in result._repr_html_() and "This is optimal" in result._repr_html_()
    assert "0 of 0 sets" in maxcov.solve({}, 3)._repr_html_()


def test_a_terminal_gets_a_progress_line_and_none_of_beams_noise(write):
    ours, theirs = pty.openpty()
    line = [sys.executable, "-m", "maxcov", "solve", "-", "-k", "2"]
    shown = b""
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=theirs) as run:
        os.close(theirs)
        run.stdin.write(SETS.encode())
        run.stdin.close()
        # A slow run draws more than a terminal holds. Reading fails once the run has ended.
        with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while drawn := terminal.read(4096):
                shown += drawn
        assert b"2 of 3 sets cover 6" in run.stdout.read()
    assert run.returncode == 0 and b"\rjob 1: read 00:00" in shown and b"WARNING" not in shown


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "maxcov", "solve", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "--memory" in run.stdout and "numpy" not in run.stderr and "apache_beam" not in run.stderr
