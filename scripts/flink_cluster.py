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
import tempfile
import time
import urllib.request
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

FLINK, BEAM = "1.20.5", "2.77.0"
"""The job server and the Python SDK have to be the same version of Beam."""
REST_PORT, RPC_PORT, JOB_PORT, ARTIFACT_PORT, EXPANSION_PORT, POOL_PORT = 8081, 6123, 8099, 8098, 8097, 50000
POOL_HOSTS = ("127.0.0.2", "127.0.0.3")

PROJECT = Path(__file__).resolve().parent.parent
HOME = Path(os.environ.get("MAXCOV_FLINK_HOME", "~/.cache/maxcov/flink")).expanduser()
VENV, RUN = HOME / f"venv-{BEAM}", HOME / "run"
FLINK_JARS, BEAM_JARS = HOME / f"flink-{FLINK}", HOME / f"beam-{BEAM}"

POM = f"""<project><modelVersion>4.0.0</modelVersion>
<groupId>maxcov</groupId><artifactId>job-server</artifactId><version>1</version>
<dependencies><dependency>
<groupId>org.apache.beam</groupId><artifactId>beam-runners-flink-1.20</artifactId><version>{BEAM}</version>
<exclusions><exclusion>
<groupId>org.apache.beam</groupId><artifactId>beam-sdks-java-extensions-google-cloud-platform-core</artifactId>
</exclusion></exclusions>
</dependency></dependencies></project>"""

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


def install() -> None:
    for tool in ("java", "mvn"):
        if not shutil.which(tool):
            sys.exit(f"{tool} is missing. On Debian or Ubuntu: apt-get install default-jdk-headless maven")
    pip = [VENV / "bin/python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
    with tempfile.TemporaryDirectory() as scratch:
        if not VENV.exists():
            subprocess.run([sys.executable, "-m", "venv", VENV], check=True)
        # A wheel, not a link to the checkout: the workers get what users get.
        source = shutil.copytree(PROJECT, f"{scratch}/source", ignore=shutil.ignore_patterns(".*", "build"))
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", scratch, source], check=True)
        (wheel,) = Path(scratch).glob("*.whl")
        subprocess.run([*pip, "install", "--force-reinstall", "--no-deps", wheel], check=True)
        subprocess.run([*pip, "install", wheel, f"apache-beam=={BEAM}", "pytest"], check=True)
        if not FLINK_JARS.exists():
            libraries = f"apache-flink-libraries=={FLINK}"
            subprocess.run([*pip, "install", "--no-deps", "--target", f"{scratch}/flink", libraries], check=True)
            shutil.move(f"{scratch}/flink/pyflink/lib", FLINK_JARS)
        if not BEAM_JARS.exists():
            # The job server's one large jar is not served everywhere, so its class path is put together here.
            Path(scratch, "pom.xml").write_text(POM)
            copy = [
                "dependency:copy-dependencies",
                "-DoutputDirectory=jars",
                "-DexcludeGroupIds=org.apache.flink,org.slf4j",
            ]
            subprocess.run(["mvn", "--batch-mode", "--quiet", *copy], cwd=scratch, check=True)
            shutil.move(f"{scratch}/jars", BEAM_JARS)


def java(main_class: object, *arguments: object, pool_host: str = POOL_HOSTS[0]) -> list[object]:
    """Beam is on every class path, so that a job loads no classes of its own and cannot leak metaspace."""
    # Each TaskManager finds its own pool under one name, as it would find a sidecar on localhost.
    hosts = RUN / f"hosts-{pool_host}"
    hosts.write_text(f"127.0.0.1 localhost {socket.gethostname()}\n{pool_host} worker-pool\n")
    flink = [*FLINK_JARS.glob("flink-dist*.jar"), *FLINK_JARS.glob("log4j*.jar")]
    return [
        "java", "-Xmx1536m", "-XX:MaxMetaspaceSize=256m", f"-Djava.io.tmpdir={RUN}/tmp",
        f"-Djdk.net.hosts.file={hosts}", f"-Dlog4j.configurationFile={RUN}/log4j2.properties",
        *(f"--add-opens=java.base/java.{package}=ALL-UNNAMED" for package in OPENED),
        "-cp", ":".join(map(str, [*flink, BEAM_JARS / "*"])), main_class, *arguments,
    ]  # fmt: skip


def commands() -> dict[str, list[object]]:
    entry_point = "org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint"
    found = {
        "jobmanager": java(entry_point, "--configDir", RUN),
        "jobserver": java(
            RUN / "JobServer.java", f"--flink-master=localhost:{REST_PORT}",
            "--job-host=127.0.0.1", f"--job-port={JOB_PORT}", f"--artifact-port={ARTIFACT_PORT}",
            f"--expansion-port={EXPANSION_PORT}", f"--artifacts-dir={RUN}/artifacts",
        ),
    }  # fmt: skip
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


def start(on_exit: Callable[..., object]) -> None:
    shutil.rmtree(RUN, ignore_errors=True)
    (RUN / "tmp").mkdir(parents=True)
    (RUN / "config.yaml").write_text(CONFIG)
    (RUN / "log4j2.properties").write_text(LOGGING)
    for name in ("worker_pool.py", "JobServer.java"):
        shutil.copy(PROJECT / "scripts" / name, RUN)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    processes = {}
    for name, command in commands().items():
        with open(RUN / f"{name}.log", "w") as log:
            process = processes[name] = subprocess.Popen(
                list(map(str, command)), cwd=RUN, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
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
    install()
    with ExitStack() as cleanup, suppress(KeyboardInterrupt):
        start(cleanup.callback)
        if command:
            environment = os.environ | {"PATH": f"{VENV}/bin:{os.environ['PATH']}", "MAXCOV_FLINK_RUN": str(RUN)}
            return subprocess.run(command, env=environment, check=False).returncode
        print(f"The cluster is up: http://localhost:{REST_PORT}. Ctrl-C stops it. Try:")
        print(f"  {VENV}/bin/maxcov solve examples/shops.txt -k 3 --config configs/flink.toml", flush=True)
        signal.pause()
    return int(bool(command))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
