import subprocess
import sys

from maxcov_transforms.job import tally

WORKER = """
from maxcov_transforms.job import tally
tally.NOTE_SECONDS = 0
for _ in range(3):
    tally.count_task("job")
"""


def test_the_driver_learns_how_far_other_processes_are(write, monkeypatch):
    monkeypatch.setattr(tally, "NOTE_SECONDS", 0)
    write("job/done_0a0a0a0a_4.pack", "")
    with tally.followed("job") as tasks_done:
        assert tasks_done() == 4
        subprocess.run([sys.executable, "-c", WORKER], check=True)
        assert tasks_done() == 7
