import subprocess
import sys

import pytest

CALLER = """
import logging, sys
import pyarrow
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import PipelineOptions
import maxcov

def state():
    levels = [logging.getLogger(name).level for name in ("", "apache_beam", "maxcov", "botocore", "numba")]
    return levels, logging.getLogger().handlers[:], FileSystems._pipeline_options, pyarrow.cpu_count()

logging.getLogger().setLevel(logging.ERROR)
FileSystems.set_options(PipelineOptions([], s3_region_name="the caller's"))
pyarrow.set_cpu_count(999)
before = state()
beam = {"s3_endpoint_url": sys.argv[4]}
assert maxcov.solve(sys.argv[1], 1, weights=sys.argv[3], beam=beam).coverage == 7
assert state() == before, (before, state())
try:
    maxcov.solve(sys.argv[2], 1, beam=beam)
except maxcov.InputError as error:
    print(error)
assert state() == before, (before, state())
"""


@pytest.mark.slow
def test_a_call_leaves_the_callers_process_as_it_was(s3, monkeypatch):
    """Only the call's own Beam options lead to the files."""
    monkeypatch.setenv(s3.endpoint_variable, f"{s3.endpoint}/nothing-here")
    paths = [s3.put("sets", "1 2 3\n"), s3.put("bad.log", "+ a 1\noops\n"), s3.put("weights.csv", "1,5\n")]
    run = subprocess.run([sys.executable, "-c", CALLER, *paths, s3.endpoint], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "bad.log, line 2" in run.stdout


RENAMED = """
import sys
from apache_beam.io.filesystems import FileSystems
from apache_beam.options import pipeline_options
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
import maxcov.cli.main
from maxcov.running import beam_flags, local

del FileSystems._pipeline_options
FileSystems.set_options = lambda options: None
parser = vars(pipeline_options).pop("_BeamArgumentParser")
beam_flags.defaults()
pipeline_options._BeamArgumentParser = parser
del local.Runner.run_via_runner_api
assert maxcov.cli.main.run(["solve", sys.argv[1], "-k", "1", "--direct_num_workers", "2"]) == 0
"""


@pytest.mark.slow
def test_a_run_does_without_beams_private_names(s3):
    run = subprocess.run([sys.executable, "-c", RENAMED, s3.put("sets", "1 2 3\n")], capture_output=True, text=True)
    assert run.returncode == 0 and "covers 3" in run.stdout, run.stderr
