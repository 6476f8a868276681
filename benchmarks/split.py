"""What counting in pieces costs: python benchmarks/split.py FILE...

Each file that takes 2 to 60 s whole is split, with a sixteenth of that or 0.5 s for each piece.
The wall times on many workers are simulated from the recorded times of its runs, with no overhead.
"""

import heapq
import statistics
import sys
import tempfile
from collections import defaultdict, deque
from pathlib import Path

import pbcount
from pbcount.split.ledger import Entry, Ledger
from pbcount.split.tree import ROOT, Tree
from pbcount.store.long_tables import ResultId

WORKERS = (64, 1024)


def simulated_s(entries: list[Entry], workers: int) -> float:
    """A piece's runs follow one another, and its cut makes its own pieces ready."""
    tree, seconds, below = Tree(), defaultdict[str, float](float), {}
    for entry in entries:
        seconds[entry.piece] += entry.wall_s
        if entry.kind == "cut":
            below[entry.piece] = [node.name for node in tree.set_cut(entry.piece, entry.content)]
    ready, now = deque([ROOT]), 0.0
    running: list[tuple[float, str]] = []
    while ready or running:
        while ready and len(running) < workers:
            heapq.heappush(running, (now + seconds[ready[0]], ready.popleft()))
        now, name = heapq.heappop(running)
        ready += below.get(name, [])
    return now


def main(files: list[str]) -> None:
    ratios = []
    with tempfile.TemporaryDirectory() as scratch:
        whole = pbcount.run_sweep(files, Path(scratch, "whole"), timeout_s=60, progress=False)
        whole = whole[(whole["status"] == "ok") & (whole["wall_s"] >= 2)]
        for limit_s, group in whole.groupby((whole["wall_s"] / 16).clip(lower=0.5)):
            out = Path(scratch, str(limit_s))
            split = pbcount.run_sweep(
                list(group["path"]),
                out,
                timeout_s=float(str(limit_s)),
                split_s=3600,
                progress=False,
            )
            for row in group.merge(split, on="path", suffixes=("_whole", "")).to_dict("records"):
                assert row["count"] == row["count_whole"], row["path"]
                owner = ResultId(*(row[column] for column in ResultId._fields))
                entries = list(Ledger(out, owner).read())
                walls = [simulated_s(entries, workers) for workers in WORKERS]
                ratios.append(
                    [row["cpu_s"] / row["cpu_s_whole"], *(row["wall_s_whole"] / s for s in walls)]
                )
                print(
                    f"{row['instance']:36.36} whole {row['cpu_s_whole']:.1f} s, "
                    f"{row['pieces']:.0f} pieces {row['cpu_s']:.1f} s, "
                    f"simulated {walls[0]:.2f} s and {walls[1]:.2f} s"
                )
    work, *speeds = map(statistics.geometric_mean, zip(*ratios, strict=True))
    print(f"{len(ratios)} files: {work:.2f} times the work, and at most {max(ratios)[0]:.1f}")
    for workers, speed in zip(WORKERS, speeds, strict=True):
        print(f"simulated on {workers} workers: {speed:.1f} times as fast as whole")


if __name__ == "__main__":
    main(sys.argv[1:])
