"""Five edits, each followed by a count, against five counts from scratch.

python benchmarks/incremental.py FILE...
"""

import random
import sys
import time

import pbcount


def compare(path: str) -> str:
    """The edits add three clauses of two or three literals, disable the first, and enable it."""
    formula, rng = pbcount.read(path), random.Random(0)
    clauses = [
        [(1, rng.choice((-1, 1)) * x) for x in rng.sample(range(1, formula.variables + 1), size)]
        for size in (2, 3, 2)
    ]
    counter = pbcount.Counter(formula, weighted=False)
    started = time.perf_counter()
    counter.count()
    first_s = time.perf_counter() - started

    incremental_s = scratch_s = 0.0
    indices: list[int] = []
    for step, in_force in enumerate(([0], [0, 1], [1], [1, 2], [0, 1, 2])):
        started = time.perf_counter()
        if step in (0, 1, 3):
            indices.append(counter.add_constraint(clauses[len(indices)], ">=", 1))
        else:
            (counter.disable if step == 2 else counter.enable)(indices[0])
        count = counter.count().count
        incremental_s += time.perf_counter() - started

        edited = formula.copy()
        for index in in_force:
            edited.add_constraint(clauses[index], ">=", 1)
        started = time.perf_counter()
        if pbcount.count(edited, weighted=False).count != count:
            raise SystemExit(f"{path}: the counts differ after edit {step + 1}")
        scratch_s += time.perf_counter() - started
    return (
        f"first count {first_s:.2f} s, five from scratch {scratch_s:.2f} s, "
        f"five incremental {incremental_s:.2f} s: {scratch_s / incremental_s:.1f} times as fast"
    )


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(f"{name}: {compare(name)}", flush=True)
