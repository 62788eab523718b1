"""Times the whole of `flextt analyze` on task sets that nptest has solved, and fails if an answer differs.

The cases are a JSON list. Each has an `id`, `tasks` with their times in microseconds, and under
`expected`, for each scheduler, nptest's `schedulable`, `best_dense`, `worst_dense` and `nptest.cpu_us`.
"""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

ROUNDS = 9
TIMES = ("period", "offset", "bcet", "wcet", "deadline")


def scenario(tasks: list[dict[str, Any]], scheduler: str) -> str:
    in_units = [{"name": task["name"], **{key: f"{task[key]}us" for key in TIMES}} for task in tasks]
    return json.dumps({"kind": "tasks", "duration": "1s", "schedulers": [scheduler], "task": in_units})


def analyze(flextt: Path, file: Path) -> tuple[dict[str, Any], float]:
    """The one run's analysis, and the CPU seconds that the process took."""
    with subprocess.Popen([flextt, "analyze", file, "--json"], stdout=subprocess.PIPE) as process:
        assert process.stdout
        run = json.load(process.stdout)["runs"][0]
        usage = os.wait4(process.pid, 0)[2]
    return run, usage.ru_utime + usage.ru_stime


def check(run: dict[str, Any], expected: dict[str, Any]) -> None:
    assert run["verdict"] == ("proved" if expected["schedulable"] else "refuted"), run["reason"]
    for task, best, worst in zip(run["tasks"], expected["best_dense"], expected["worst_dense"], strict=True):
        assert abs(task["best_response_us"] - best) <= 1 and abs(task["worst_response_us"] - worst) <= 1, task


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--flextt", type=Path, default=Path("target/release/flextt"))
    arguments = parser.parse_args()
    print("| tasks | jobs | nptest, CPU ms | flextt, CPU ms | faster by |\n|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "case.json")
        for case in json.loads(arguments.cases.read_text()):
            for scheduler, expected in case["expected"].items():
                file.write_text(scenario(case["tasks"], scheduler))
                rounds = [analyze(arguments.flextt, file) for _ in range(ROUNDS)]
                check(rounds[0][0], expected)
                ours, theirs = 1e3 * max(seconds for _, seconds in rounds), expected["nptest"]["cpu_us"] / 1e3
                jobs = expected["nptest"]["jobs"]
                print(f"| {len(case['tasks'])} | {jobs:,} | {theirs:,.0f} | {ours:.1f} | {theirs / ours:.0f} |")


if __name__ == "__main__":
    main()
