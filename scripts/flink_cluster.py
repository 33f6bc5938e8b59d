#!/usr/bin/env python3
"""A Flink cluster on this machine's loopback: a JobManager, two TaskManagers, a job server, two worker pools.

    scripts/flink_cluster.py                 start it, and stop it on Ctrl-C
    scripts/flink_cluster.py COMMAND...      start it, run the command with its maxcov on the PATH, and stop it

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
import urllib.request
from collections.abc import Callable
from contextlib import ExitStack, suppress

from flink_install import BEAM_JARS, FLINK_JARS, HOME, PROJECT, VENV, install

REST_PORT = 8081
RPC_PORT = 6123
JOB_PORT = 8099
ARTIFACT_PORT = 8098
EXPANSION_PORT = 8097
POOL_PORT = 50000
POOL_HOSTS = ("127.0.0.2", "127.0.0.3")

RUN = HOME / "run"

CONFIG = f"""jobmanager.rpc.address: localhost
jobmanager.rpc.port: {RPC_PORT}
jobmanager.bind-host: 127.0.0.1
rest.address: localhost
rest.bind-address: 127.0.0.1
rest.port: {REST_PORT}
taskmanager.host: localhost
taskmanager.bind-host: 127.0.0.1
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
io.tmp.dirs: {RUN}/tmp
"""

LOGGING = """rootLogger.level = INFO
rootLogger.appenderRef.out.ref = out
appender.out.name = out
appender.out.type = CONSOLE
appender.out.layout.type = PatternLayout
appender.out.layout.pattern = %d %p %c{1} %m%n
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


def java(main_class: object, *arguments: object, pool_host: str = POOL_HOSTS[0]) -> list[object]:
    """Beam is on every class path, so that a job loads no classes of its own and cannot leak metaspace."""
    # Each TaskManager finds its own pool under one name, as it would find a sidecar on localhost.
    hosts = RUN / f"hosts-{pool_host}"
    hosts.write_text(f"127.0.0.1 localhost {socket.gethostname()}\n{pool_host} worker-pool\n")
    flink = [*FLINK_JARS.glob("flink-dist*.jar"), *FLINK_JARS.glob("log4j*.jar")]
    return [
        "java",
        "-Xmx1536m",
        "-XX:MaxMetaspaceSize=256m",
        f"-Djava.io.tmpdir={RUN}/tmp",
        f"-Djdk.net.hosts.file={hosts}",
        f"-Dlog4j.configurationFile={RUN}/log4j2.properties",
        *(f"--add-opens=java.base/java.{package}=ALL-UNNAMED" for package in OPENED),
        "-cp",
        ":".join(map(str, [*flink, BEAM_JARS / "*"])),
        main_class,
        *arguments,
    ]


def commands() -> dict[str, list[object]]:
    entry_point = "org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint"
    found = {
        "jobmanager": java(entry_point, "--configDir", RUN),
        "jobserver": java(
            RUN / "JobServer.java",
            f"--flink-master=localhost:{REST_PORT}",
            "--job-host=127.0.0.1",
            f"--job-port={JOB_PORT}",
            f"--artifact-port={ARTIFACT_PORT}",
            f"--expansion-port={EXPANSION_PORT}",
            f"--artifacts-dir={RUN}/artifacts",
        ),
    }
    for number, host in enumerate(POOL_HOSTS):
        runner = "org.apache.flink.runtime.taskexecutor.TaskManagerRunner"
        name = f"-Dtaskmanager.resource-id=taskmanager-{number}"
        found[f"taskmanager-{number}"] = java(runner, "--configDir", RUN, name, pool_host=host)
        found[f"pool-{number}"] = [VENV / "bin/python", RUN / "worker_pool.py", f"{host}:{POOL_PORT}"]
    return found


def listening(host: str, port: int) -> bool:
    with suppress(OSError), socket.create_connection((host, port), timeout=1):
        return True
    return False


def ready() -> bool:
    ports = [("127.0.0.1", JOB_PORT), ("127.0.0.1", REST_PORT), *((host, POOL_PORT) for host in POOL_HOSTS)]
    if not all(listening(*address) for address in ports):
        return False
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with suppress(OSError), direct.open(f"http://127.0.0.1:{REST_PORT}/overview", timeout=5) as reply:
        return json.load(reply)["taskmanagers"] == len(POOL_HOSTS)
    return False


def start(on_exit: Callable[..., object], for_tests: bool) -> None:
    shutil.rmtree(RUN, ignore_errors=True)
    (RUN / "tmp").mkdir(parents=True)
    (RUN / "config.yaml").write_text(CONFIG)
    (RUN / "log4j2.properties").write_text(LOGGING)
    for name in ("worker_pool.py", "JobServer.java"):
        shutil.copy(PROJECT / "scripts" / name, RUN)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if for_tests:  # The workers then reach loopback only, as the tests' own processes do.
        environment["PYTHONPATH"] = str(PROJECT / "tests/guard")
    processes = {}
    for name, command in commands().items():
        with open(RUN / f"{name}.log", "w") as log:
            process = subprocess.Popen(
                list(map(str, command)), cwd=RUN, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        processes[name] = process
        on_exit(process.wait)
        on_exit(process.kill)
        (RUN / f"{name}.pid").write_text(str(process.pid))
    deadline = time.monotonic() + 180
    while not ready():
        dead = [name for name, process in processes.items() if process.poll() is not None]
        if dead or time.monotonic() > deadline:
            sys.exit(f"{' and '.join(dead) or 'The cluster'} did not start. The logs are in {RUN}.")
        time.sleep(0.5)


def main(command: list[str]) -> int:
    if command[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    for port in (REST_PORT, RPC_PORT, JOB_PORT):
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                sys.exit(f"Port {port} is in use. Is a cluster running already?")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    HOME.mkdir(parents=True, exist_ok=True)
    for_tests = command[:1] == ["pytest"]
    install(for_tests)
    with ExitStack() as cleanup, suppress(KeyboardInterrupt):
        start(cleanup.callback, for_tests)
        if command:
            environment = os.environ | {"PATH": f"{VENV}/bin:{os.environ['PATH']}", "MAXCOV_FLINK_RUN": str(RUN)}
            return subprocess.run(command, env=environment, check=False).returncode
        print(f"The cluster is up: http://localhost:{REST_PORT}. Ctrl-C stops it. Try:")
        print(f"  {VENV}/bin/maxcov solve examples/shops.txt -k 3 --config configs/flink.toml", flush=True)
        signal.pause()
    return int(bool(command))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
