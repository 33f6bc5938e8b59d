"""What every store has to do alike."""

import io
import random
import time

import pytest
from google.api_core.retry import Retry

import stand_ins
from maxcov_transforms import storage
from maxcov_transforms.errors import DamagedError, DeniedError, InputError, MissingError, UnavailableError
from maxcov_transforms.storage import clients

ACTIONS = {
    "describe": storage.describe,
    "list": lambda path: list(storage.listing(path)),
    "read": lambda path: storage.read_range(path, 0, 5),
    "open": lambda path: storage.open_bytes(path).read(),
    "write": lambda path: storage.write(path, [b"new"]),
    "check": storage.check_writable,
    "delete": lambda path: storage.delete([path]),
}


def test_an_object_from_writing_to_deleting(store):
    path = store.url("a b/ü%20#?.txt")
    storage.check_writable(path)
    assert not store.names() and not storage.exists(path)
    storage.write(path, [b"0123", memoryview(b"456789")])
    assert store.get("a b/ü%20#?.txt") == b"0123456789"
    assert storage.read_range(path, 2, 5) == b"234"
    assert storage.read_range(path, 8, 50) == b"89"
    assert storage.read_range(path, 10, 50) == b""
    (listed,) = storage.listing(store.url("a"))
    assert listed == storage.describe(path) and listed.size == 10
    storage.write(path, [b"9876543210"])
    assert storage.describe(path).version != listed.version
    storage.delete([path, store.url("never there")])
    assert not store.names()


def test_a_missing_object(store):
    path = store.url("none")
    for name in ("describe", "read", "open"):
        with pytest.raises(MissingError, match=path):
            ACTIONS[name](path)
    with pytest.raises(DamagedError, match="missing"):
        storage.load(path)


def test_a_missing_bucket(store):
    for name in ("list", "write", "check"):
        with pytest.raises(InputError, match='there is no bucket "typo"'):
            ACTIONS[name](f"{store.scheme}://typo/file")


@pytest.mark.parametrize(("status", "error"), [(403, DeniedError), (409, UnavailableError)])
def test_a_refusal_becomes_our_error(store, status, error):
    path = store.put("file", "old")
    store.refuse(status, "")
    for action in ACTIONS.values():
        with pytest.raises(error, match=path):
            action(path)


def test_a_passing_failure_is_tried_again(store):
    path = store.put("file", "content")
    failures = [503]
    store.intercept = lambda call: failures.pop() if failures and "file" in call.target else None
    assert storage.read(path) == b"content" and not failures


def test_a_download_that_breaks_is_tried_again(store):
    content = random.Random(1).randbytes(100_000)
    path = store.put("file", content)
    for read, wanted in ((storage.read, content), (lambda path: storage.read_range(path, 7, 9000), content[7:9000])):
        faults = [stand_ins.BROKEN]
        store.intercept = lambda call, faults=faults: faults.pop() if faults and "file" in call.target else None
        assert read(path) == wanted and not faults


@pytest.mark.slow
def test_expired_credentials_are_read_anew(s3, monkeypatch):
    path = s3.put("file", "old")
    storage.describe(path)
    s3.intercept = lambda call: 400 if "renewed" not in call.headers["Authorization"] else None
    for action in ACTIONS.values():
        with pytest.raises(UnavailableError, match="have expired"):
            action(path)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "renewed")
    assert storage.read(path) == b"old"


def test_deletes_during_a_lasting_outage(gcs, monkeypatch):
    path = gcs.put("file", "old")
    monkeypatch.setattr(clients.store_of(path)._gcs_io, "_storage_client_retry", Retry(lambda _: True, timeout=0))
    gcs.refuse(503, "")
    with pytest.raises(UnavailableError, match="Try again"):
        storage.delete([path])


def test_deletes_go_in_batches(store):
    paths = [store.put(f"old/{number}", "x") for number in range(120)]
    storage.delete(paths)
    assert not store.names() and len(store.calls) <= 3


def test_a_large_object_is_sent_in_parts(store, monkeypatch):
    monkeypatch.setattr("maxcov_transforms.storage.store.ONE_REQUEST_BYTES", 4 << 20)
    content = random.Random(1).randbytes(9 << 20)
    storage.write(store.url("large"), [content])
    assert store.get("large") == content and len(store.calls) > 2


def test_an_open_object_reads_as_a_file_does(store):
    draw = random.Random(1)
    content = draw.randbytes(1_500_000)
    file = storage.open_bytes(store.put("file", content))
    model = io.BytesIO(content)
    for _ in range(40):
        whence = draw.choice([io.SEEK_SET, io.SEEK_END])
        offset = draw.randrange(len(content)) * (-1 if whence == io.SEEK_END else 1)
        assert file.seek(offset, whence) == model.seek(offset, whence)
        for length in draw.choices([1, 70_000, 900_000], k=2):
            assert file.read(length) == model.read(length)


def test_an_empty_object(store):
    path = store.url("empty")
    storage.write(path, [])
    assert storage.describe(path).size == 0 and storage.open_bytes(path).read() == b""


def test_an_unknown_kind_of_path():
    with pytest.raises(InputError, match="ftpx://host/file: Beam has no file system"):
        storage.describe("ftpx://host/file")


def test_a_version_does_not_depend_on_the_time_zone(store):
    path = store.put("file", "content")
    versions = set()
    try:
        for zone in ("UTC0", "CET-1CEST,M3.5.0,M10.5.0/3", "AEST-10AEDT,M10.1.0,M4.1.0/3"):
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("TZ", zone)
                time.tzset()
                versions.add(storage.describe(path).version)
    finally:
        time.tzset()
    assert len(versions) == 1


def test_a_name_that_no_store_can_hold(store):
    with pytest.raises(InputError, match="not UTF-8"):
        storage.describe(store.url("caf\udce9"))
