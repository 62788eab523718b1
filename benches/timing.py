"""Times commands on a noisy machine. It needs GNU time."""

import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Process:
    output: str
    cpu_s: float
    wall_s: float
    peak_mib: float


def build_flextt() -> str:
    command = ["cargo", "build", "--release", "--locked", "--bin", "flextt", "--message-format=json"]
    messages = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    return next(str(path) for line in messages if (path := json.loads(line).get("executable")))


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(command: list[str], folder: Path | None = None) -> Process:
    # A child of Python inherits Python's peak memory, so GNU time stands between them.
    quiet = {**os.environ, "SC_COPYRIGHT_MESSAGE": "DISABLE"}
    cpu_s, wall_s = children_cpu_s(), time.perf_counter()
    done = subprocess.run(["time", "--format=%M", *command], capture_output=True, text=True, env=quiet, cwd=folder)
    cpu_s, wall_s = children_cpu_s() - cpu_s, time.perf_counter() - wall_s
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return Process(done.stdout, cpu_s, wall_s, int(done.stderr.split()[-1]) / 1024)


def alternate(commands: list[list[str]], rounds: int, folder: Path | None = None) -> list[tuple[Process, ...]]:
    """Each command's run in every round. They alternate, so that a busy spell slows them all alike."""
    return list(zip(*([measure(command, folder) for command in commands] for _ in range(rounds)), strict=True))


def median_and_range(values: Iterable[float], decimals: int) -> str:
    ordered = sorted(values)
    return f"{statistics.median(ordered):.{decimals}f} ({ordered[0]:.{decimals}f} to {ordered[-1]:.{decimals}f})"
