"""Runs whose answer has to be the loop's in one job too, on any runner. Each is tried as a user would."""

import json
import re
import subprocess
import sys
from pathlib import Path

import maxcov
from oracles import as_lines, as_log, like_texts, random_sets

SETS = random_sets(1, 1500, 450, 5, 25)
PIPELINE = """
import json, sys
import apache_beam as beam
from apache_beam.metrics import MetricsFilter
from apache_beam.options.pipeline_options import PipelineOptions
import maxcov

runner, options, settings = json.loads(sys.argv[1])
with beam.Pipeline(runner, PipelineOptions([], **options)) as pipeline:
    start = pipeline if "source" in settings else pipeline | beam.Create(json.load(open("sets.json")).items())
    if "source" not in settings:  # These weights change no answer, and take the way of any PCollection of them.
        settings["weights"] = pipeline | "Weights" >> beam.Create([(element, 1) for element in range(100)])
    result = start | maxcov.MaxCover(**settings)
    result | beam.Map(maxcov.Result.to_json) | beam.io.WriteToText(sys.argv[2], shard_name_template="")
if "source" not in settings:
    gauges = pipeline.result.metrics().query(MetricsFilter().with_namespace("maxcov"))["gauges"]
    print(json.dumps({each.key.metric.name: each.result.value for each in gauges}))
"""


def plain(write):
    write("sets.json", json.dumps({name: sorted(SETS[name]) for name in SETS}))
    yield "sets.json", {"k": 6, "effort": 0.01, "passes": 4}


def line_breaks(write):
    """It is larger than a split, so a first pass cuts it within a cell."""
    note = '"' + "a line, and another\n" * 40 + '"'
    rows = [f"{name},{each},{note}\n" for name in list(SETS)[:900] for each in SETS[name]]
    write("in/1.csv", "s,e,note\n" + "".join(rows[:50]))
    write("in/2.csv", "s,e,note\n" + "".join(rows[50:]))
    yield "in", {"k": 4, "set_column": "s", "element_column": "e", "effort": 0.01, "passes": 5}


def costs(write):
    path = write("costs.csv", "".join(f"{name},{1 + number % 7 / 4}\n" for number, name in enumerate(SETS)))
    yield write("log", "".join(as_log(SETS, 1))), {"costs": path, "budget": 7.5, "effort": 0.01, "passes": 4}


def sampled(write):
    sets = like_texts(0, 600, 8000, 10, 80)
    yield write("sets", as_lines(sets)), {"k": 300, "memory": "256K", "effort": 0.01, "passes": 8}


def incremental(write):
    settings = {"k": 6, "memory": "1M", "incremental": True, "effort": 0.01}
    write("in/0.log", "".join(as_log(SETS, 1)))
    yield "in", settings | {"passes": 8}
    write("in/1.log", f"+ new {as_lines({0: range(1000, 1100)})}")
    yield "in", settings | {"passes": 1}


CASES = {case.__name__: case for case in (plain, line_breaks, costs, sampled, incremental)}


def check(case, write, runner, options):
    """Returns the number of jobs."""
    jobs = 0
    for source, settings in CASES[case](write):
        loop = {name: value for name, value in settings.items() if name != "passes"}
        wanted = maxcov.solve(source, work_dir="loop", **loop)
        assert (wanted.sampling_rate < 1) == (case == "sampled")
        assert without_wording(by_the_command(source, settings, runner, options)) == without_wording(wanted.to_dict())
        found = by_the_transform(settings | ({} if case == "plain" else {"source": source}), runner, options)
        if case == "plain":  # Its sets were in no file.
            assert found["selected"] == wanted.to_dict()["selected"] and found["upper_bound"] == wanted.upper_bound
        else:
            assert comparable(found) == comparable(wanted.to_dict())
        assert found["stats"]["jobs"] == 1
        jobs += 2
    return jobs


def comparable(result):
    passes = [each["name"] for each in result["stats"]["passes"]]
    stats = result["stats"] | {"jobs": 0, "seconds": 0, "started": None, "passes": passes}
    # Each way of running has a work directory of its own, which an incremental run's command names.
    question = result["question"] | {"command": re.sub(r" --work-dir \S+", "", result["question"]["command"])}
    return result | {"stats": stats, "question": question}


def without_wording(result):
    """The command's warnings name flags where Python's name keywords, so only their number is compared."""
    doubts = len(result["input"]["doubts"])
    return comparable(result) | {"warnings": len(result["warnings"]), "input": result["input"] | {"doubts": doubts}}


def by_the_command(source, settings, runner, options):
    flags = [f"-k{settings['k']}"] if "k" in settings else []
    for name, value in settings.items():
        if name != "k":
            flags.append(f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}"))
    flags += [f"--{name}={value}" for name, value in options.items()]
    line = [Path(sys.executable).with_name("maxcov"), "solve", source, "--one-job", "--runner", runner, *flags]
    result = json.loads(_output_of([*line, "--work-dir", "command", "--json", "--output", "out.json"]))
    assert result["stats"]["jobs"] == 1 and json.loads(Path("out.json").read_text()) == result
    return result


def by_the_transform(settings, runner, options):
    path = Path("result.json").resolve()
    printed = _output_of(
        [sys.executable, "-c", PIPELINE, json.dumps([runner, options, settings | {"work_dir": "transform"}]), path]
    )
    result = json.loads(path.read_text())
    if "source" not in settings:
        gauges = json.loads(printed.splitlines()[-1])
        assert (gauges["coverage"], gauges["live_sets"]) == (result["coverage"], result["live_sets"])
    return result


def _output_of(line):
    done = subprocess.run(line, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr[-5000:]
    return done.stdout
