#!/usr/bin/env python3
"""Runs flextt, SystemC and SimSo on one workload, checks that they agree, and prints their speeds.

Needs cargo, g++, GNU time, SystemC (Debian: libsystemc-dev) and SimSo (pip install simso).
Exits with 1 if any answer differs.
"""

import json
import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1]))
from timing import Process, alternate, build_flextt, measure, median_and_range

HERE = Path(__file__).resolve().parent
PERIODS_US = [1000 * ms for ms in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)]
WCETS_US = {
    "rm": [period * 7 // 100 for period in PERIODS_US],
    "edf": [period * 7 // 100 for period in PERIODS_US],
    "ttc": [50 for _ in PERIODS_US],
}
# The schedule repeats every second, so each tool can run for as long as suits its speed.
SIMULATED_S = {"flextt": 10_000, "SystemC": 1000, "SimSo": 10}
COUNTS = {"completed", "deadline_misses", "preemptions"}
ARCHITECTURES = ["et", "static-tt", "flexible-tt", "predictive-tt"]
ENGINE_S = 5000
ROUNDS = 21

Task = dict[str, Any]


@dataclass(frozen=True)
class Result:
    tool: str
    rounds: tuple[Process, ...]
    tasks: list[Task]

    @property
    def jobs_per_cpu_s(self) -> list[float]:
        jobs = sum(int(task["completed"]) for task in self.tasks)
        return [jobs / process.cpu_s for process in self.rounds]

    def figures(self) -> Iterator[tuple[str, float]]:
        """Every figure by name, with counts given per simulated second."""
        for number, task in enumerate(self.tasks):
            for name, value in task.items():
                if name in COUNTS:
                    yield f"t{number}.{name}", value / SIMULATED_S[self.tool]
                elif name == "release_jitter_us":
                    yield f"t{number}.{name}", value
                elif name == "response_us":
                    yield from ((f"t{number}.{name}.{part}", value[part]) for part in value)


def build_systemc(folder: Path) -> str:
    program = str(folder / "systemc_model")
    source = str(HERE / "systemc_model.cpp")
    subprocess.run(["g++", "-O3", "-std=c++17", source, "-lsystemc", "-o", program], check=True)
    return program


def write_scenario(scheduler: str, folder: Path) -> str:
    tasks = [
        {"name": f"t{number}", "period": f"{period}us", "wcet": f"{wcet}us"}
        for number, (period, wcet) in enumerate(zip(PERIODS_US, WCETS_US[scheduler], strict=True))
    ]
    scenario = {
        "kind": "tasks",
        "duration": f"{SIMULATED_S['flextt']}s",
        "schedulers": [scheduler],
        "tick": f"{PERIODS_US[0]}us",
        "core": {"costs": "ideal"},
        "task": tasks,
    }
    file = folder / "workload.json"
    file.write_text(json.dumps(scenario))
    return str(file)


def peer_arguments(tool: str, scheduler: str) -> list[str]:
    tasks = [f"{period}:{wcet}" for period, wcet in zip(PERIODS_US, WCETS_US[scheduler], strict=True)]
    return [scheduler, str(SIMULATED_S[tool]), *tasks]


def peer_result(tool: str, rounds: tuple[Process, ...]) -> Result:
    return Result(tool, rounds, [json.loads(line) for line in rounds[0].output.splitlines()])


def run_all(flextt: str, systemc: str, scheduler: str, folder: Path) -> list[Result]:
    """Our result, then SystemC's, then SimSo's if it has such a scheduler."""
    our_command = [flextt, "run", write_scenario(scheduler, folder), "--summary-only", "--json"]
    ours, theirs = alternate([our_command, [systemc, *peer_arguments("SystemC", scheduler)]], ROUNDS)
    results = [Result("flextt", ours, json.loads(ours[0].output)["runs"][0]["tasks"]), peer_result("SystemC", theirs)]
    if scheduler != "ttc":
        simso = [sys.executable, str(HERE / "simso_model.py"), *peer_arguments("SimSo", scheduler)]
        results.append(peer_result("SimSo", (measure(simso),)))
    return results


def differences(ours: Result, peer: Result) -> Iterator[str]:
    if len(peer.tasks) != len(ours.tasks):
        yield f"{peer.tool} reports {len(peer.tasks)} tasks"
    expected = dict(ours.figures())
    for name, value in peer.figures():
        # SimSo truncates times to its 1 ns cycle, and a response holds many of them.
        if not math.isclose(value, expected[name], rel_tol=1e-6, abs_tol=0.01):
            yield f"{name} is {expected[name]} in flextt and {value} in {peer.tool}"


def engine_command(flextt: str, architecture: str) -> list[str]:
    keys = [f"architectures=['{architecture}']", "rpm=3000", f"cycles={100 * ENGINE_S}"]
    changes = [f"--set=engine.{key}" for key in keys]
    return [flextt, "run", "engine-basic", "--summary-only", "--set=core.costs=measured", *changes]


def compare_engine(flextt: str, systemc: str) -> None:
    commands = [engine_command(flextt, architecture) for architecture in ARCHITECTURES]
    print("\n| engine at 3000 RPM | CPU us a simulated second | share of SystemC's under rm | peak MiB |")
    print("|---|--:|--:|--:|")
    for architecture, command in zip(ARCHITECTURES, commands, strict=True):
        ours, theirs = alternate([command, [systemc, *peer_arguments("SystemC", "rm")]], ROUNDS)
        cpu_us = [1e6 * process.cpu_s / ENGINE_S for process in ours]
        systemc_us = [1e6 * process.cpu_s / SIMULATED_S["SystemC"] for process in theirs]
        share = median_and_range((us / other for us, other in zip(cpu_us, systemc_us, strict=True)), 3)
        print(f"| {architecture} | {statistics.median(cpu_us):.0f} | {share} | {ours[0].peak_mib:.1f} |", flush=True)


def faster_by(ours: Result, peer: Result) -> str:
    """Round by round, unless the peer ran only once."""
    if len(peer.rounds) == 1:
        return f"{statistics.median(ours.jobs_per_cpu_s) / peer.jobs_per_cpu_s[0]:,.0f}"
    return median_and_range((it / other for it, other in zip(ours.jobs_per_cpu_s, peer.jobs_per_cpu_s, strict=True)), 1)


def main() -> int:
    flextt = build_flextt()
    disagreements: list[str] = []
    print("| scheduler | tool | jobs per CPU second | flextt is faster by | peak MiB |\n|---|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        systemc = build_systemc(Path(name))
        for scheduler in WCETS_US:
            ours, *peers = run_all(flextt, systemc, scheduler, Path(name))
            for result in [ours, *peers]:
                ratio = "" if result is ours else faster_by(ours, result)
                speed, peak = f"{statistics.median(result.jobs_per_cpu_s):,.0f}", f"{result.rounds[0].peak_mib:.1f}"
                print(f"| {scheduler} | {result.tool} | {speed} | {ratio} | {peak} |", flush=True)
            disagreements += [f"{scheduler}: {text}" for peer in peers for text in differences(ours, peer)]
        compare_engine(flextt, systemc)
    print("", *disagreements or ["Every answer agrees."], sep="\n")
    return 1 if disagreements else 0


if __name__ == "__main__":
    sys.exit(main())
