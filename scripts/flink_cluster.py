#!/usr/bin/env python3
"""Start a Flink cluster on this machine: a JobManager, a job server, and TaskManagers with a worker pool each.

    scripts/flink_cluster.py                     start it on loopback with two of those, and stop it on Ctrl-C
    scripts/flink_cluster.py COMMAND...          start it, run the command with its maxcov on the PATH, and stop it
    scripts/flink_cluster.py --hosts COMMAND...  the same with three, each in a network namespace; it needs root

Needs Linux, a JDK (11 or 17), and Maven. What it installs is kept in $MAXCOV_FLINK_HOME (~/.cache/maxcov/flink).
"""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from flink_install import BEAM_JARS, FLINK_JARS, HOME, PROJECT, VENV, install
from hosts import Host, Hosts, in_namespaces, on_loopback, why_no_namespaces

REST_PORT = 8081
RPC_PORT = 6123
JOB_PORT = 8099
ARTIFACT_PORT = 8098
EXPANSION_PORT = 8097
POOL_PORT = 50000
HOSTS_APART = 3
DUMMY_KEYS = {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy", "AWS_DEFAULT_REGION": "us-east-1"}

RUN = HOME / "run"

CONFIG = f"""jobmanager.rpc.address: {{master}}
jobmanager.rpc.port: {RPC_PORT}
jobmanager.bind-host: {{master}}
rest.address: {{master}}
rest.bind-address: {{master}}
rest.port: {REST_PORT}
taskmanager.numberOfTaskSlots: 2
taskmanager.load-balance.mode: SLOTS
taskmanager.cpu.cores: 1
taskmanager.memory.task.heap.size: 1024m
taskmanager.memory.task.off-heap.size: 512m
taskmanager.memory.framework.heap.size: 128m
taskmanager.memory.framework.off-heap.size: 128m
taskmanager.memory.managed.size: 512m
taskmanager.memory.network.min: 128m
taskmanager.memory.network.max: 128m
taskmanager.memory.jvm-metaspace.size: 256m
taskmanager.memory.jvm-overhead.min: 256m
taskmanager.memory.jvm-overhead.max: 256m
classloader.resolve-order: parent-first
heartbeat.interval: 2s
heartbeat.timeout: 30s
"""

LOGGING = """rootLogger.level = INFO
rootLogger.appenderRef.out.ref = out
appender.out.name = out
appender.out.type = CONSOLE
appender.out.layout.type = PatternLayout
appender.out.layout.pattern = %d %p %c{1} %m%n
"""

ASK = """import http.client, sys
connection = http.client.HTTPConnection(sys.argv[1], int(sys.argv[2]), timeout=5)
connection.connect()
if sys.argv[3]:
    connection.request("GET", sys.argv[3])
    print(connection.getresponse().read().decode())
"""

OPENED = (
    "lang",
    "lang.reflect",
    "net",
    "io",
    "nio",
    "text",
    "time",
    "util",
    "util.concurrent",
    "util.concurrent.atomic",
)


def java(host: Host, main_class: object, *arguments: object) -> list[object]:
    """Beam is on every class path, so that a job loads no classes of its own and cannot leak metaspace."""
    # Each TaskManager finds its own pool under one name, as it would find a sidecar on localhost.
    names = RUN / f"hosts-{host.address}-{host.pool_address}"
    names.write_text(f"127.0.0.1 localhost {socket.gethostname()}\n{host.pool_address} worker-pool\n")
    flink = [*FLINK_JARS.glob("flink-dist*.jar"), *FLINK_JARS.glob("log4j*.jar")]
    return [
        *host.entry,
        "java",
        "-Xmx1536m",
        "-XX:MaxMetaspaceSize=256m",
        f"-Djava.io.tmpdir={'/tmp' if host.entry else RUN / 'tmp'}",
        f"-Djdk.net.hosts.file={names}",
        f"-Dlog4j.configurationFile={RUN}/log4j2.properties",
        *(f"--add-opens=java.base/java.{package}=ALL-UNNAMED" for package in OPENED),
        "-cp",
        ":".join(map(str, [*flink, BEAM_JARS / "*"])),
        main_class,
        *arguments,
    ]


def commands(hosts: Hosts) -> dict[str, list[object]]:
    master = hosts.master
    entry_point = "org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint"
    found = {
        "jobmanager": java(master, entry_point, "--configDir", RUN),
        "jobserver": java(
            master,
            RUN / "JobServer.java",
            f"--flink-master={master.address}:{REST_PORT}",
            f"--job-host={master.address}",
            f"--job-port={JOB_PORT}",
            f"--artifact-port={ARTIFACT_PORT}",
            f"--expansion-port={EXPANSION_PORT}",
            f"--artifacts-dir={RUN}/artifacts",
        ),
    }
    for number, host in enumerate(hosts.workers):
        runner = "org.apache.flink.runtime.taskexecutor.TaskManagerRunner"
        own = {"resource-id": f"taskmanager-{number}", "host": host.address, "bind-host": host.address}
        options = [f"-Dtaskmanager.{name}={value}" for name, value in own.items()]
        found[f"taskmanager-{number}"] = java(host, runner, "--configDir", RUN, *options)
        pool = [VENV / "bin/python", RUN / "worker_pool.py", f"{host.pool_address}:{POOL_PORT}"]
        found[f"pool-{number}"] = [*host.entry, *pool]
    return found


def reply(host: Host, address: str, port: int, path: str = "") -> str | None:
    """Return what that host gets at an HTTP path, or without one whether it can connect."""
    asked = subprocess.run([*host.entry, sys.executable, "-c", ASK, address, str(port), path], capture_output=True)
    return None if asked.returncode else asked.stdout.decode()


def ready(hosts: Hosts) -> bool:
    overview = reply(hosts.client, hosts.master.address, REST_PORT, "/overview")
    if json.loads(overview or "{}").get("taskmanagers") != len(hosts.workers):
        return False
    pools = [(host, host.pool_address, POOL_PORT) for host in hosts.workers]
    return all(reply(*each) is not None for each in [(hosts.client, hosts.master.address, JOB_PORT), *pools])


def start(on_exit: Callable[..., object], apart: bool, for_tests: bool) -> Hosts:
    shutil.rmtree(RUN, ignore_errors=True)
    (RUN / "tmp").mkdir(parents=True)
    hosts = in_namespaces(HOSTS_APART, RUN / "tmp", on_exit) if apart else on_loopback()
    (RUN / "config.yaml").write_text(CONFIG.format(master=hosts.master.address))
    (RUN / "log4j2.properties").write_text(LOGGING)
    for name in ("worker_pool.py", "JobServer.java"):
        shutil.copy(PROJECT / "scripts" / name, RUN)
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "TMPDIR")}
    if for_tests:  # The workers then reach only what the tests' own processes do.
        environment["PYTHONPATH"] = str(shutil.copytree(PROJECT / "tests/guard", RUN / "guard"))
        environment |= DUMMY_KEYS | for_the_guard(hosts)
    lines = {name: list(map(str, command)) for name, command in commands(hosts).items()}
    processes = {}
    for name, line in lines.items():
        with open(RUN / f"{name}.log", "w") as log:
            process = subprocess.Popen(line, cwd=RUN, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        processes[name] = process
        on_exit(process.wait)
        on_exit(process.kill)
        (RUN / f"{name}.pid").write_text(str(process.pid))
    links = [host.switch_port for host in hosts.workers]
    (RUN / "cluster.json").write_text(json.dumps({"master": hosts.master.address, "commands": lines, "links": links}))
    deadline = time.monotonic() + 180
    while not ready(hosts):
        dead = [name for name, process in processes.items() if process.poll() is not None]
        if dead or time.monotonic() > deadline:
            sys.exit(f"{' and '.join(dead) or 'The cluster'} did not start. The logs are in {RUN}.")
        time.sleep(1)
    return hosts


def for_the_guard(hosts: Hosts) -> dict[str, str]:
    return {"MAXCOV_TEST_HOST": hosts.client.address} if hosts.client.entry else {}


def check_ports() -> None:
    for port in (REST_PORT, RPC_PORT, JOB_PORT):
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                sys.exit(f"Port {port} is in use. Is a cluster running already?")


def main(command: list[str]) -> int:
    apart = command[:1] == ["--hosts"]
    command = command[apart:]
    if command[:1] in (["-h"], ["--help"]) or (apart and not command):
        print(__doc__)
        return 0
    if apart and (reason := why_no_namespaces()):
        print(f"Skipped: {reason}.")
        return 0
    check_ports()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    HOME.mkdir(parents=True, exist_ok=True)
    for_tests = command[:1] == ["pytest"]
    install(for_tests)
    with ExitStack() as cleanup, suppress(KeyboardInterrupt):
        hosts = start(cleanup.callback, apart, for_tests)
        if command:
            own = {"PATH": f"{VENV}/bin:{os.environ['PATH']}", "MAXCOV_FLINK_RUN": str(RUN)} | for_the_guard(hosts)
            return subprocess.run([*hosts.client.entry, *command], env=os.environ | own, check=False).returncode
        print(f"The cluster is up: http://localhost:{REST_PORT}. Ctrl-C stops it. Try:")
        print(f"  {VENV}/bin/maxcov solve examples/shops.txt -k 3 --config configs/flink.toml", flush=True)
        signal.pause()
    return int(bool(command))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
