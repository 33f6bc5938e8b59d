import os
from collections import Counter

import maxcov
from maxcov.running.launch import Launcher
from maxcov_transforms.job import run_pass
from maxcov_transforms.job.request import REQUEST, Request


def test_a_worker_gets_the_request_once_and_only_its_own_tasks(write, monkeypatch):
    """Four workers, each with a bundle of its own, share one process here."""
    decoded = Counter()
    jobs = []
    run = Launcher.run
    decode_task = run_pass.decode_task
    from_fields = Request.from_fields

    def watched_run(launcher, name, folder, tasks):
        decoded.clear()
        run(launcher, name, folder, tasks)
        assert decoded == {"request": 1, "task": tasks}
        jobs.append((tasks, os.path.getsize(f"{folder}/{REQUEST}")))

    def counted(kind, decode):
        def count_and_decode(encoded):
            decoded.update([kind])
            return decode(encoded)

        return count_and_decode

    monkeypatch.setattr(Launcher, "run", watched_run)
    monkeypatch.setattr(run_pass, "decode_task", counted("task", decode_task))
    monkeypatch.setattr(Request, "from_fields", counted("request", from_fields))
    request_bytes = {}
    for files in (4, 40):
        for number in range(files):
            write(f"in/{number}", f"1 2 {number}\n")
        jobs.clear()
        maxcov.solve("in", 1, retries=0, beam={"direct_num_workers": 4})
        tasks, request_bytes[files] = jobs[0]
        assert tasks == files
    assert request_bytes[40] == request_bytes[4]
