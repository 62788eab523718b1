"""Times `flextt plan` on problems whose best known answers are given, and prints a table.

    cargo build --release && python3 benches/plans.py PROBLEMS.json

The file is a list. Each problem has a `name`, a `tick_us` and `tasks`, and may have a `best_peak_us`. A task has
a `name`, a `period_us` and a `wcet_us`, and may have a `bcet_us`, a `deadline_us` and a `jitter_limit_us`.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from timing import children_cpu_s

Json = dict[str, Any]


def scenario(problem: Json) -> Json:
    def task(keys: Json) -> Json:
        return {key.removesuffix("_us"): f"{value}us" if key.endswith("_us") else value for key, value in keys.items()}

    tasks = [task(keys) for keys in problem["tasks"]]
    return {"kind": "tasks", "duration": "1s", "schedulers": ["ttc"], "tick": f"{problem['tick_us']}us", "task": tasks}


def plan(flextt: Path, problem: Json) -> tuple[Json, float]:
    """The plan, and the CPU seconds that it took to find, prove and write."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "problem.json").write_text(json.dumps(scenario(problem)))
        command = [str(flextt.resolve()), "plan", "problem.json", "--json", "--out", "planned.toml"]
        before = children_cpu_s()
        printed = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=False).stdout
        return json.loads(printed), children_cpu_s() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", type=Path)
    parser.add_argument("--flextt", type=Path, default=Path(__file__).parents[1] / "target/release/flextt")
    arguments = parser.parse_args()
    print("| problem | found | peak (µs) | lower bound (µs) | over the best known (%) | CPU (s) |")
    print("|---|---|--:|--:|--:|--:|")
    for problem in json.loads(arguments.problems.read_text()):
        found, cpu_s = plan(arguments.flextt, problem)
        peak, best = found["peak_tick_us"], problem.get("best_peak_us")
        gap = f"{100 * (peak / best - 1):+.2f}" if peak and best else "-"
        cells = [problem["name"], found["found"], peak, found["peak_lower_bound_us"], gap, f"{cpu_s:.2f}"]
        print("|", " | ".join(str(cell) for cell in cells), "|")


if __name__ == "__main__":
    main()
