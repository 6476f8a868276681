"""The choice of engine, against an oracle that always picks the fastest.

python benchmarks/virtual_best.py FOLDER...

Each file is preprocessed, and its largest component goes to each engine alone for a second. If any
counts it, `auto` gets ten seconds. Files run two at a time.
"""

import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pbcount
from pbcount.counting.pipeline import Pipeline
from pbcount.engines import REGISTRY
from pbcount.engines.allowance import Allowance
from pbcount.engines.base import Declined
from pbcount.engines.context import CountContext
from pbcount.engines.task import Task
from pbcount.model.normal_form import normalise
from pbcount.model.problem import Problem
from pbcount.preprocess import preprocess
from pbcount.preprocess.components import components
from pbcount.run.options import Options

ALONE_S, AUTO_S = 1.0, 10.0
NOISE_S = 0.01  # Added to both sides of a ratio.
MEMORY_BYTES = 3 << 30


def largest_component(path: Path) -> Problem | None:
    try:
        formula = pbcount.read(path)
    except pbcount.InputError:
        return None
    problem = preprocess(normalise(formula).problem).problem
    return problem.restricted_to(components(problem.rows)[-1]) if problem.rows else None


def seconds(count: Callable[[Allowance], object], limit_s: float) -> float | None:
    def check() -> None:
        if time.perf_counter() - started > limit_s:
            raise TimeoutError

    started = time.perf_counter()
    try:
        count(Allowance(MEMORY_BYTES, check))
    except (TimeoutError, Declined, MemoryError):
        return None
    return time.perf_counter() - started


def measure(path: Path) -> tuple[str, float, float | None] | None:
    """The fastest engine, its time and that of `auto`."""
    if (problem := largest_component(path)) is None:
        return None
    best, best_s = "", ALONE_S
    for name, engine in REGISTRY.items():
        taken_s = seconds(engine(Task(problem, CountContext(Options()))).run, best_s)
        if taken_s is not None and taken_s < best_s:
            best, best_s = name, taken_s
    if not best:
        return None
    auto = partial(Pipeline(CountContext(Options())).count_preprocessed, problem)
    return best, best_s, seconds(auto, AUTO_S)


def main(folders: list[str]) -> None:
    for folder in folders:
        paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
        ratios, winners, missed = [], Counter[str](), 0
        with ProcessPoolExecutor(2) as pool:
            for path, measured in zip(paths, pool.map(measure, paths), strict=True):
                if measured is None:
                    continue
                best, best_s, auto_s = measured
                winners[best] += 1
                missed += auto_s is None
                ratios.append(((auto_s or AUTO_S) + NOISE_S) / (best_s + NOISE_S))
                if ratios[-1] > 4:
                    print(f"  {path.name}: {best} {best_s:.2f} s, auto {auto_s or AUTO_S:.2f} s")
        print(
            f"{Path(folder).name}: auto misses {missed} of {len(ratios)}, and takes "
            f"{statistics.geometric_mean(ratios):.2f} times as long, at worst {max(ratios):.0f}. "
            f"Fastest: {dict(winners.most_common())}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
