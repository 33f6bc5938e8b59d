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


OWN_OPTIONS = """
import logging
from apache_beam.options.pipeline_options import PipelineOptions
from maxcov.running import beam_flags

class Mine(PipelineOptions):
    @classmethod
    def _add_argparse_args(cls, parser):
        parser.add_argument("--mine", required=True)

logging.getLogger().handlers.clear()
assert beam_flags.split(["--mine", "1", "--num_workers", "2"]) == ({"num_workers": 2}, ["--mine", "1"])
assert not logging.getLogger().handlers
"""


def test_the_callers_own_pipeline_options_are_not_taken_for_beams():
    run = subprocess.run([sys.executable, "-c", OWN_OPTIONS], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
