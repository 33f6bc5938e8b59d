"""A source of credentials that is away for a moment is no refusal."""

import json
from datetime import datetime
from types import SimpleNamespace

import pytest
from apache_beam.io.gcp import gcsio
from google.auth.credentials import Credentials
from google.auth.exceptions import RefreshError
from google.cloud.storage import Client

from maxcov_transforms import storage
from maxcov_transforms.errors import DeniedError, UnavailableError
from maxcov_transforms.storage import store


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(store, "PAUSES_SECONDS", (0, 0))


@pytest.mark.parametrize("failures", [2, 99])
def test_a_helper_for_s3_that_fails(s3, write, monkeypatch, failures):
    keys = json.dumps({"Version": 1, "AccessKeyId": "dummy", "SecretAccessKey": "dummy"})
    write("helper.sh", f"echo >> tries; [ $(wc -l < tries) -gt {failures} ] && echo '{keys}'")
    monkeypatch.setenv("AWS_CONFIG_FILE", write("config", "[default]\ncredential_process = sh helper.sh\n"))
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    path = s3.put("file", "content")
    if failures == 2:
        assert storage.read(path) == b"content"
    else:
        with pytest.raises(UnavailableError, match="source of the credentials"):
            storage.read(path)


@pytest.fixture
def tokens(gcs, monkeypatch):
    """Each request needs a new token, and first meets the `failures`."""
    source = SimpleNamespace(failures=[])

    class ShortLived(Credentials):
        def refresh(self, request):
            if source.failures:
                raise source.failures.pop()
            self.token = "token"
            self.expiry = datetime(2000, 1, 1)

    client = Client("none", ShortLived(), client_options={"api_endpoint": gcs.endpoint})
    monkeypatch.setattr(gcsio, "create_storage_client", lambda *_, **__: client)
    return source


def test_a_server_for_gcs_that_is_briefly_away(gcs, tokens):
    path = gcs.url("file")
    for action, wanted in (
        (lambda: storage.check_writable(path), None),
        (lambda: storage.write(path, [b"content"]), None),
        (lambda: storage.read(path), b"content"),
        (lambda: storage.describe(path).size, 7),
        (lambda: [entry.path for entry in storage.listing(path)], [path]),
        (lambda: storage.delete([path]), None),
    ):
        tokens.failures = [RefreshError("Failed to retrieve a token. Status: 503")] * 2
        assert action() == wanted and not tokens.failures
    assert not gcs.names()


@pytest.mark.parametrize(
    ("cause", "error"), [("Status: 503", UnavailableError), ("invalid_grant: Token has been revoked.", DeniedError)]
)
def test_only_a_refusal_of_that_server_is_a_denial(gcs, tokens, cause, error):
    tokens.failures = [RefreshError(cause)] * 9
    with pytest.raises(error, match=cause):
        storage.read(gcs.put("file", "content"))
