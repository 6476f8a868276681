"""What a sweep itself costs.

python benchmarks/sweep_cost.py tiny 10000    each run's cost, the driver's share, and resuming
python benchmarks/sweep_cost.py workers 40    one worker against two, on runs of about a second
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil

from pbcount.generate.sets import GeneratedSet


def sweep(folder: Path, out: Path, workers: int) -> tuple[float, float, float]:
    """The command's wall time, and the driver's CPU time and peak memory in MiB."""
    command = [sys.executable, "-m", "pbcount", "sweep", str(folder), "--out", str(out)]
    started = time.monotonic()
    driver = subprocess.Popen([*command, "--workers", str(workers)], stdout=subprocess.DEVNULL)
    process, cpu_s, peak = psutil.Process(driver.pid), 0.0, 0
    while process.status() != psutil.STATUS_ZOMBIE:
        cpu_s, peak = sum(process.cpu_times()[:2]), max(peak, process.memory_info().rss)
        time.sleep(0.1)
    if driver.wait():
        raise SystemExit("the sweep failed")
    return time.monotonic() - started, cpu_s, peak / 2**20


def working_time_s(out: Path, runs: int) -> float:
    """From the start of the first run to the end of the last, so without Ray's start-up."""
    rows = pd.read_parquet(out)
    if (rows["status"] == "ok").sum() != runs:
        raise SystemExit("some runs have no count")
    starts = rows["finished_at"] - pd.to_timedelta(rows["wall_s"], unit="s")
    return float((rows["finished_at"].max() - starts.min()).total_seconds())


def tiny(root: Path, runs: int) -> None:
    GeneratedSet.from_mapping("knapsack", {"count": runs, "items": 8, "dimensions": 2}).write(
        root / "in"
    )
    wall_s, cpu_s, mebibytes = sweep(root / "in", root / "out", 2)
    each_ms = 2000 * working_time_s(root / "out", runs) / runs
    print(f"{runs} runs on two workers in {wall_s:.1f} s: {each_ms:.2f} ms each per worker")
    print(
        f"the driver: {1000 * cpu_s / runs:.2f} ms of CPU for each run, {mebibytes:.0f} MiB at most"
    )
    print(f"resuming the finished sweep: {sweep(root / 'in', root / 'out', 2)[0]:.2f} s")


def workers(root: Path, runs: int) -> None:
    parameters = {"count": runs, "items": 36, "dimensions": 5, "max_weight": 1000, "capacity": 0.5}
    GeneratedSet.from_mapping("knapsack", parameters).write(root / "in")
    seconds = []
    for count in (1, 2):
        wall_s = sweep(root / "in", root / f"out{count}", count)[0]
        seconds.append((working_time_s(root / f"out{count}", runs), wall_s))
        print(f"{count} workers: {seconds[-1][0]:.1f} s of work, {wall_s:.1f} s in all")
    print(
        f"speed-up: {seconds[0][0] / seconds[1][0]:.2f}, "
        f"or {seconds[0][1] / seconds[1][1]:.2f} in all"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"tiny": tiny, "workers": workers}[sys.argv[1]](Path(scratch), int(sys.argv[2]))
