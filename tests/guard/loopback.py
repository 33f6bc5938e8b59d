"""Keeps a process from reaching any host but loopback, and from looking for Google's credentials.

It imports neither Beam nor maxcov and sets none of their options, so a process starts as it does for a user.
"""

import os
import re
import sys
from importlib.machinery import PathFinder

ATTEMPTS = "MAXCOV_TEST_ATTEMPTS"
"""The variable that names a file, which gets a line for each attempt that was stopped."""
ENVIRONMENT = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "BOTO_CONFIG": os.devnull,
    "NO_GCE_CHECK": "true",
    "no_proxy": "*",
}
HOST = os.environ.get("MAXCOV_TEST_HOST", "127.0.0.1")
"""Where the tests run. `make test-hosts` puts them and its cluster into namespaces that lead nowhere else."""
_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|::1|\[::1]")


def enforce():
    os.environ.update(ENVIRONMENT)
    sys.addaudithook(_audit)
    sys.meta_path.insert(0, _ChangingFinder)
    for name in _CHANGES.keys() & sys.modules.keys():
        _CHANGES[name](sys.modules[name])


def _stop(what):
    if ATTEMPTS in os.environ:
        with open(os.environ[ATTEMPTS], "a") as attempts:
            print(what, file=attempts)
    raise OSError(f"tests may not reach {what}")


def _check(host):
    if isinstance(host, bytes):
        host = host.decode()
    if host is not None and not _LOOPBACK.fullmatch(host) and host.rpartition(".")[0] != HOST.rpartition(".")[0]:
        _stop(host)


def _audit(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        _check(arguments[0])
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        _check(arguments[1][0])


def _change_beams_auth(module):
    module.get_service_credentials = lambda pipeline_options: None


def _change_googles_auth(module):
    module.default = lambda *arguments, **options: _stop("Google's default credentials")


def _change_grpc(module):
    """gRPC opens its sockets in C, where the audit does not see them."""

    def checked(open_channel):
        def open_checked_channel(target, *arguments, **options):
            _check(target.rpartition(":")[0])
            return open_channel(target, *arguments, **options)

        return open_checked_channel

    module.insecure_channel = checked(module.insecure_channel)
    module.secure_channel = checked(module.secure_channel)


_CHANGES = {
    "apache_beam.internal.gcp.auth": _change_beams_auth,
    "google.auth": _change_googles_auth,
    "grpc": _change_grpc,
}


class _ChangingFinder:
    """Changes a module as soon as it has been imported."""

    @staticmethod
    def find_spec(name, path, target=None):
        spec = PathFinder.find_spec(name, path, target) if name in _CHANGES else None
        if spec is None or spec.loader is None:
            return None
        execute = spec.loader.exec_module

        def execute_and_change(module):
            execute(module)
            _CHANGES[name](module)

        spec.loader.exec_module = execute_and_change
        return spec
