"""Which failed jobs are started again. Beam's own client talks to the job server here."""

import grpc
import pytest

import job_server
import maxcov
from maxcov.running import failures, job_loop, launch


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(job_loop, "_FIRST_PAUSE_SECONDS", 0)
    monkeypatch.setattr(launch, "_POLL_SECONDS", 0)
    with job_server.serving() as server:
        yield server


@pytest.fixture
def solve(cluster, write, command):
    line = ["solve", write("sets", "1 2 3\n"), "-k", 1, "--work-dir", "work", "--runner", "PortableRunner"]
    line += ["--job_endpoint", cluster.endpoint, "--environment_type", "EXTERNAL"]
    line += ["--environment_config", "localhost:1", "--sdk_location", "container"]
    return lambda *more: command(*line, *more)


@pytest.mark.parametrize(
    ("end", "cause", "submitted", "status", "message"),
    [
        ("FAILED", "a worker was lost", 3, 1, "failed 3 times"),
        ("CANCELLED", "by an operator", 1, 1, "was ended on the cluster (CANCELLED)"),
        ("DRAINED", "by an operator", 1, 1, "was ended on the cluster (DRAINED)"),
        ("FAILED", "ModuleNotFoundError: No module named 'maxcov_transforms'", 1, 2, "have maxcov installed"),
        ("FAILED", "maxcov_transforms.errors.DeniedError: s3://b/w: permission denied", 1, 2, "s3://b/w"),
        ("FAILED", "OSError: [Errno 28] No space left on device", 1, 1, "the disk is full"),
    ],
)
def test_a_job_that_ends_badly(cluster, solve, end, cause, submitted, status, message):
    cluster.end = end
    cluster.cause = cause
    found, _, errors = solve()
    assert (cluster.submitted, found) == (submitted, status) and message in errors


@pytest.mark.parametrize(
    ("refusal", "submitted", "status"),
    [("INVALID_ARGUMENT", 1, 2), ("PERMISSION_DENIED", 1, 2), ("UNAUTHENTICATED", 1, 2), ("UNAVAILABLE", 3, 1)],
)
def test_a_job_that_is_not_accepted(cluster, solve, refusal, submitted, status):
    cluster.refusal = grpc.StatusCode[refusal]
    cluster.cause = "the server's reason"
    found, _, errors = solve()
    assert (cluster.submitted, found) == (submitted, status) and cluster.cause in errors


def test_a_job_that_outlives_beams_waiting_is_followed_to_its_end(cluster, solve):
    """As when Dataflow answers a poll with 429."""
    cluster.stream_breaks = True
    cluster.polled_states = [None, None, *["RUNNING"] * 40, None]
    cluster.end = "CANCELLED"
    assert "ended on the cluster" in solve()[2]
    assert cluster.submitted == 1 and not cluster.polled_states


def test_a_job_that_cannot_be_followed_is_cancelled_before_the_next(cluster, solve):
    cluster.stream_breaks = True
    cluster.polled_states = [None] * 100
    was_cancelled = []
    cluster.on_submission = lambda: was_cancelled.append(cluster.cancelled.is_set())
    assert solve("--retries", 1)[0] == 1
    assert was_cancelled == [False, True] and len(set(cluster.names)) == 1


def test_a_secret_among_the_options_gets_a_warning(solve):
    errors = solve("--s3_secret_access_key", "hush", "--retries", 0)[2]
    assert "warning: --s3_secret_access_key travels" in errors and "hush" not in errors


def test_one_job_is_started_again_too(cluster, solve):
    status, _, errors = solve("--one-job", "--passes", 1)
    assert (cluster.submitted, status) == (3, 1) and "the job failed 3 times" in errors


def test_dataflows_words_for_a_cancelled_job():
    error = RuntimeError("Dataflow pipeline failed. State: CANCELLED, Error:\nNone")
    with pytest.raises(maxcov.MaxcovError, match="not started again"):
        failures.raise_if_lasting(error, "job 1", "gs://b/w")


@pytest.mark.parametrize("option", [{"direct_running_mode": "fast"}, {"direct_num_workers": -1}, {"dry_runn": True}])
def test_a_wrong_option_starts_no_job(option):
    with pytest.raises(maxcov.InputError, match=next(iter(option))):
        maxcov.solve({"a": [1]}, 1, beam=option)


def test_a_worker_that_may_not_write_is_not_tried_again(s3, command):
    sets = s3.put("sets.txt", "1 2 3\n")
    for name in (".sets", "result.pack"):
        s3.refuse(403, name, methods=["PUT"])
        status, _, errors = command("solve", sets, "-k", 1, "--work-dir", s3.url("work"))
        assert status == 2 and "permission denied" in errors and "started again" not in errors
