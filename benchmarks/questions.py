"""What marginals and 1,000 samples cost, in counts: python benchmarks/questions.py FOLDER..."""

import argparse
import os
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from pbcount.formats import is_instance_name

QUESTIONS = {"marginals": ["marginals"], "samples": ["sample", "-n", "1000", "--seed", "1"]}
SHORTEST_S, LONGEST_S = 0.5, 5


class Cost(NamedTuple):
    seconds: float
    peak_mib: float
    code: int


def measure(words: list[str], path: Path, timeout_s: float) -> Cost:
    """Of the whole command, with its output."""
    command = [
        sys.executable,
        "-m",
        "pbcount",
        *words,
        str(path),
        "--timeout",
        str(timeout_s),
        "--memory",
        "4GiB",
    ]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024, process.returncode)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="+", type=Path)
    parser.add_argument("--timeout", type=float, default=120, help="of each question")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    paths = [
        path
        for given in arguments.inputs
        for path in [given, *sorted(given.rglob("*"))]
        if is_instance_name(path.name)
    ]

    def compare(path: Path) -> tuple[Path, Cost, dict[str, Cost]] | None:
        count = measure(["count"], path, LONGEST_S)
        if count.code or not SHORTEST_S <= count.seconds <= LONGEST_S:
            return None
        costs = {name: measure(words, path, arguments.timeout) for name, words in QUESTIONS.items()}
        figures = "  ".join(
            f"{name} {cost.seconds / count.seconds:5.1f}x {cost.peak_mib:4.0f} MiB exit {cost.code}"
            for name, cost in costs.items()
        )
        label = f"{path.parent.name}/{path.name}"
        print(f"{label:50.50} {count.seconds:.1f} s {count.peak_mib:4.0f} MiB  {figures}")
        return path, count, costs

    with ThreadPoolExecutor(arguments.jobs) as pool:
        rows = [row for row in pool.map(compare, paths) if row]
    print(f"{len(rows)} instances, whose counts peak at {max(r[1].peak_mib for r in rows):.0f} MiB")
    for name in QUESTIONS:
        # Exit code 1 says that there is nothing to draw. A limit is taken at the time that it took.
        asked = [
            (costs[name].seconds / count.seconds, costs[name], path)
            for path, count, costs in rows
            if costs[name].code != 1
        ]
        worst = max(asked)
        print(
            f"{name}: {len(asked)} asked, {sum(row[1].code != 0 for row in asked)} at a limit, "
            f"geometric mean {statistics.geometric_mean(row[0] for row in asked):.2f} counts, "
            f"worst {worst[0]:.1f} ({worst[2].name}), "
            f"peak {max(cost.peak_mib for _, cost, _ in asked):.0f} MiB"
        )


if __name__ == "__main__":
    main()
