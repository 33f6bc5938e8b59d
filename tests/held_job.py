"""`python held_job.py SIGNAL ARGUMENT...` is the command, which gets the signal in the middle of its first job.

Without arguments it calls `maxcov.solve` on the folder `in`. The job's two threads have each done a task when the
signal comes, and one of them notices only after the run has ended, as happens by chance on a busy machine.
"""

import os
import signal
import sys
import threading
import time

import maxcov
from maxcov.cli import main
from maxcov.running import progress, stopping

progress.import_beam()

from apache_beam.runners.worker.sdk_worker import SdkWorker  # noqa: E402

from maxcov_transforms.job.request import REQUEST  # noqa: E402
from maxcov_transforms.job.worker import Worker  # noqa: E402

STOP = int(sys.argv.pop(1))
both_at_work = threading.Barrier(2)
run_ended = threading.Event()
bundles_ended = threading.Semaphore(0)
run_task = Worker.run
run_bundle = SdkWorker.process_bundle
finish = stopping.finish


def held_task(worker, number, task):
    run_task(worker, number, task)
    if both_at_work.wait():
        os.kill(os.getpid(), STOP)
    while os.path.exists(f"{worker.request.folder}/{REQUEST}"):
        time.sleep(0.01)
    if number:  # Beam waits for the thread of the first task before it looks at the other.
        run_ended.wait()
    run_task(worker, number, task)


def watched_bundle(*arguments):
    try:
        return run_bundle(*arguments)
    except Exception:
        bundles_ended.release()
        raise


def finish_after_both_threads():
    run_ended.set()
    bundles_ended.acquire()
    bundles_ended.acquire()
    return finish()


Worker.run = held_task
SdkWorker.process_bundle = watched_bundle
stopping.finish = finish_after_both_threads
signal.signal(signal.SIGINT, signal.default_int_handler)
if sys.argv[1:]:
    main.main()
try:
    maxcov.solve("in", 3, work_dir="work", beam={"direct_num_workers": 2})
except KeyboardInterrupt:
    finish_after_both_threads()
    sys.exit("stopped")
