"""Which failed jobs are started again. Beam's own client talks to the job server here."""

import apache_beam
import grpc
import pytest
from apache_beam.portability.api import beam_fn_api_pb2
from apache_beam.runners.worker import bundle_processor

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


@pytest.mark.parametrize(
    "secret",
    [
        ["--s3_secret_access_key", "hush"],
        ["--s3_session_token", "hush", "--one-job"],
        ["--s3_endpoint_url", "http://me:hush@localhost:1"],
        ["--environment_option", "process_variables=AWS_SECRET_ACCESS_KEY=hush"],
        ["--job_server_jvm_properties=-Dfs.s3a.secret.key=hush"],
    ],
)
def test_a_secret_among_the_options_is_refused(cluster, solve, secret):
    status, _, errors = solve(*secret)
    assert (status, cluster.submitted) == (2, 0) and "holds a secret" in errors and "hush" not in errors
    solve("--s3_endpoint_url", "http://localhost:1", "--retries", 0)
    assert cluster.submitted == 1


def test_a_secret_may_be_given_to_the_local_runner():
    assert maxcov.solve({"a": [1]}, 1, beam={"s3_secret_access_key": "hush"}).coverage == 1


def test_workers_with_another_beam_are_not_tried_again(cluster, solve):
    """The cause is in the words of the installed Beam."""
    descriptor = beam_fn_api_pb2.ProcessBundleDescriptor()
    descriptor.transforms["step"].environment_id = "driver"
    descriptor.environments["driver"].capabilities.append("beam:version:sdk_base:apache/beam_python3.9_sdk:2.1.0")
    with pytest.raises(RuntimeError) as refusal:
        bundle_processor._verify_descriptor_created_in_a_compatible_env(descriptor)
    cluster.cause = f"RuntimeError: {refusal.value}\n\tat org.apache.beam"
    status, _, errors = solve()
    assert (status, cluster.submitted) == (2, 1)
    assert f"_sdk:{apache_beam.__version__}, and the driver runs beam_python3.9_sdk:2.1.0." in errors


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
