import os
import socket
from pathlib import Path

import pytest

# Nothing may look for credentials or a metadata address, in this process or in those it starts.
os.environ |= {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_GCE_CHECK": "true",
    "no_proxy": "localhost,127.0.0.1",
}


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Stops a look-up of any other host before it leaves the process, and fails the test that tried."""
    attempts, resolve, connect = [], socket.getaddrinfo, socket.socket.connect

    def check(host):
        if host not in ("localhost", "127.0.0.1", "::1", None):
            attempts.append(host)
            raise OSError(f"tests may not reach {host}")

    def checked_resolve(host, *arguments, **options):
        check(host)
        return resolve(host, *arguments, **options)

    def checked_connect(self, address):
        check(address[0] if isinstance(address, tuple) else None)
        return connect(self, address)

    monkeypatch.setattr(socket, "getaddrinfo", checked_resolve)
    monkeypatch.setattr(socket.socket, "connect", checked_connect)
    yield
    assert not attempts


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into the test's own current folder."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


@pytest.fixture
def command(capsys):
    """Runs the command line in this process, and returns its status, output and errors."""
    from maxcov.cli import main as cli

    def command(*arguments):
        status = cli.run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return command


@pytest.fixture
def small_splits(monkeypatch):
    """Small files then make many tasks and shards."""
    from maxcov.inputs import catalogue, dataset

    monkeypatch.setattr(catalogue, "SPLIT_BYTES", 4096)
    monkeypatch.setattr(dataset, "_PARTITION_BYTES", 8192)
