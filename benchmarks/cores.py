"""How much faster more cores count: python benchmarks/cores.py FILE...

Times are of whole commands, taken in turn, and each is the median of its runs.
"""

import argparse
import statistics
import subprocess
import sys
import time


def timed(command: list[str]) -> tuple[float, str]:
    started = time.perf_counter()
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return time.perf_counter() - started, output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--cores", default="2")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    own = [sys.executable, "-m", "pbcount", "count"]
    commands = {"one core": own, f"{arguments.cores} cores": [*own, "--cores", arguments.cores]}
    medians: dict[str, list[float]] = {name: [] for name in commands}
    for file in arguments.files:
        runs = [
            [timed([*words, file]) for words in commands.values()] for _ in range(arguments.runs)
        ]
        assert len({output for run in runs for _, output in run}) == 1, f"{file}: the counts differ"
        for name, own_runs in zip(commands, zip(*runs, strict=True), strict=True):
            medians[name].append(statistics.median(seconds for seconds, _ in own_runs))
        print(
            f"{file[-40:]:40}",
            *(f"{name} {times[-1]:5.2f} s " for name, times in medians.items()),
            flush=True,
        )
    one = statistics.geometric_mean(medians.pop("one core"))
    for name, times in medians.items():
        print(f"{name}: {one / statistics.geometric_mean(times):.2f} times as fast as one core")


if __name__ == "__main__":
    main()
