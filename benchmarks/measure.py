"""Measure the time and peak memory of whole processes.

This imports only the standard library, because a child starts with its parent's peak.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    out: str
    errors: str
    processor_seconds: float

    @property
    def result(self) -> Any:
        return json.loads(self.out.splitlines()[-1])


def run(command: Sequence[object], cap: int = 0, **environment: str) -> Run:
    """`cap` limits the bytes of private memory that the process may map."""

    def restrict() -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))

    # An installed package has its bytecode.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        # Only a cap needs a fork, which gRPC's threads in the caller can upset.
        before = restrict if cap else None
        child = subprocess.Popen(list(map(str, command)), stdout=out, stderr=errors, env=variables, preexec_fn=before)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{errors.read()[-2000:]}")
        return Run(seconds, usage.ru_maxrss * 1024 / 1e6, out.read(), errors.read(), usage.ru_utime + usage.ru_stime)


def median_run(command: Sequence[object], repeats: int, **options: Any) -> Run:
    return sorted((run(command, **options) for _ in range(repeats)), key=lambda each: each.seconds)[repeats // 2]


def recount(lines: Path, result: Any) -> int:
    """Count the coverage of the picks, whose ids are line numbers."""
    picked = {int(pick["id"]) for pick in result["selected"]}
    covered = set()
    with open(lines, "rb") as file:
        for number, line in enumerate(file, 1):
            if number in picked:
                covered.update(line.split())
    return len(covered)
