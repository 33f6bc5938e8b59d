"""The guard is in place. Its checks are given names only: no test here opens a connection."""

import subprocess
import sys

import pytest

PROBE = """
import sys
assert "loopback" in sys.modules and "apache_beam" not in sys.modules
import google.auth, grpc
from apache_beam.internal.gcp import auth
print(auth.get_service_credentials.__module__, google.auth.default.__module__, grpc.secure_channel.__module__)
"""


def test_a_child_process_has_the_look_ups_replaced():
    run = subprocess.run([sys.executable, "-c", PROBE], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["loopback"] * 3


def test_the_audit_stops_and_notes_other_hosts(stopped_attempts):
    sys.audit("socket.connect", None, ("127.0.0.2", 80))
    with pytest.raises(OSError, match="may not reach"):
        sys.audit("socket.getaddrinfo", "host.invalid", 80, 0, 0, 0)
    assert stopped_attempts.read_text() == "host.invalid\n"
    stopped_attempts.write_text("")
