#!/usr/bin/env python3
"""Times whole commands, `analyze` and `plan` among them, on inputs that it makes. It needs cargo and GNU time."""

import json
import random
import statistics
import tempfile
from pathlib import Path

from timing import alternate, build_flextt, median_and_range

ROUNDS = 7
TASK_COUNTS = [10, 30, 100]
# Those that are usual in a car.
PERIODS_MS = [1, 2, 5, 10, 20, 50, 100, 200, 1000]
LONGEST_WCET_US = 300
OF_TASK_SETS = [
    "analyze {} --set schedulers=rm",
    "analyze {} --set schedulers=edf",
    "analyze {} --set schedulers=np-fp",
    "analyze {} --set schedulers=ttc",
    "plan {} --set schedulers=ttc --out planned.toml",
]
AT_3000_RPM = "run engine-basic --set engine.rpm=3000"
OTHERS = [
    "run engine-drive-cycle --summary-only",
    "run engine-drive-cycle",
    f"{AT_3000_RPM} --set engine.cycles=100000",
    f"{AT_3000_RPM} --set engine.cycles=1000000",
    "run motor-map --summary-only",
    "analyze engine-basic",
    "figures",
    "sweep engine-basic --set engine.cycles=50 --vary engine.rpm=1001..2000:1",
    "sweep engine-basic --set engine.cycles=50 --vary engine.rpm=1001..11000:1",
]


def write_task_set(count: int, folder: Path) -> str:
    """Shares of a utilisation of 0.6 at random, but with no job so long that it fills a tick."""
    draw = random.Random(count)
    shares = [draw.random() for _ in range(count)]
    tasks = []
    for number, share in enumerate(shares):
        period_ms = draw.choice(PERIODS_MS)
        wcet_us = min(LONGEST_WCET_US, 1 + int(600 * period_ms * share / sum(shares)))
        times = {"period": f"{period_ms}ms", "wcet": f"{wcet_us}us", "bcet": f"{wcet_us // 2}us"}
        tasks.append({"name": f"t{number}", **times})
    name = f"tasks-{count}.json"
    (folder / name).write_text(json.dumps({"kind": "tasks", "duration": "2s", "task": tasks}))
    return name


def time_task_sets(flextt: str, folder: Path) -> None:
    files = [write_task_set(count, folder) for count in TASK_COUNTS]
    print("| CPU ms |", " | ".join(f"{count} tasks" for count in TASK_COUNTS), "|\n|---|" + "--:|" * len(files))
    for command in OF_TASK_SETS:
        by_file = alternate([[flextt, *command.format(file).split()] for file in files], ROUNDS, folder)
        cells = [median_and_range((1e3 * process.cpu_s for process in rounds), 0) for rounds in by_file]
        print(f"| {command.format('FILE')} |", " | ".join(cells), "|", flush=True)


def time_others(flextt: str, folder: Path) -> None:
    print("\n| command | CPU seconds | seconds on the clock | peak MiB |\n|---|--:|--:|--:|")
    for command in OTHERS:
        [rounds] = alternate([[flextt, *command.split()]], ROUNDS, folder)
        cpu_s, wall_s = median_and_range((it.cpu_s for it in rounds), 1), statistics.median(it.wall_s for it in rounds)
        print(f"| {command} | {cpu_s} | {wall_s:.1f} | {max(it.peak_mib for it in rounds):.0f} |", flush=True)


def main() -> None:
    flextt = build_flextt()
    with tempfile.TemporaryDirectory() as name:
        time_task_sets(flextt, Path(name))
        time_others(flextt, Path(name))


if __name__ == "__main__":
    main()
