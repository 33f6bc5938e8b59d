"""Make hosts for a cluster on one machine: on loopback, or in network namespaces that reach only each other."""

import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

NETWORK = "192.0.2."
"""This range is set aside for examples, so no real host has it."""
_OWN_TEMPORARY_FOLDER = 'mount --bind "$0" /tmp && exec "$@"'


@dataclass(frozen=True)
class Host:
    address: str
    pool_address: str = "127.0.0.1"
    entry: tuple[str, ...] = ()
    """These words before a command run it on the host."""
    switch_port: tuple[str, ...] = ()
    """This command, followed by `up` or `down`, sets the host's link."""


@dataclass(frozen=True)
class Hosts:
    client: Host
    master: Host
    workers: list[Host]


def on_loopback() -> Hosts:
    return Hosts(Host("127.0.0.1"), Host("127.0.0.1"), [Host("127.0.0.1", f"127.0.0.{last}") for last in (2, 3)])


def why_no_namespaces() -> str | None:
    if os.geteuid():
        return "network namespaces need root"
    if subprocess.run(["unshare", "--net", "--mount", "true"], check=False).returncode:
        return "this machine allows no network namespaces"
    return None


def in_namespaces(workers: int, folder: Path, on_exit: Callable[..., object]) -> Hosts:
    """The client keeps the machine's temporary folder, which the others cannot see."""

    def namespace(role: str) -> str:
        name = f"maxcov-{os.getpid()}-{role}"
        _ip("netns", "add", name)
        on_exit(_ip, "netns", "delete", name)
        return name

    def host(role: str, number: int) -> Host:
        name = namespace(role)
        _ip("-n", switch, "link", "add", "name", role, "type", "veth", "peer", "name", "eth0", "netns", name)
        _ip("-n", switch, "link", "set", "dev", role, "master", "bridge0", "up")
        _ip("-n", name, "address", "add", f"{NETWORK}{number}/24", "dev", "eth0")
        for device in ("lo", "eth0"):
            _ip("-n", name, "link", "set", device, "up")
        entry = ("ip", "netns", "exec", name)
        if role != "client":
            (folder / role).mkdir()
            entry += ("sh", "-c", _OWN_TEMPORARY_FOLDER, str(folder / role))
        return Host(f"{NETWORK}{number}", entry=entry, switch_port=("ip", "-n", switch, "link", "set", "dev", role))

    switch = namespace("switch")
    _ip("-n", switch, "link", "add", "bridge0", "up", "type", "bridge")
    return Hosts(host("client", 1), host("master", 2), [host(f"worker{each}", 10 + each) for each in range(workers)])


def _ip(*arguments: str) -> None:
    subprocess.run(["ip", *arguments], check=True)
