"""How reading and an easy count grow with their input: python benchmarks/scaling.py

Each measurement is the best of five, each in a fresh process.
"""

import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

MEASURE = """
import json, re, sys, time, pbcount
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
before, started = peak(), time.perf_counter()
getattr(pbcount, sys.argv[1])(sys.argv[2])
print(json.dumps([time.perf_counter() - started, peak() - before]))
"""


def random_rows(rows: int, terms: int) -> Iterator[str]:
    rng, variables = random.Random(0), max(100, rows // 5)
    yield f"* #variable= {variables} #constraint= {rows}"
    for _ in range(rows):
        chosen = rng.sample(range(1, variables + 1), terms)
        yield (
            "".join(f"{rng.randint(-99, 99):+} x{x} " for x in chosen)
            + f">= {rng.randint(-99, 99)} ;"
        )


def chain(implications: int) -> Iterator[str]:
    yield f"* #variable= {implications + 1} #constraint= {implications}"
    yield from (f"-1 x{x} +1 x{x + 1} >= 0 ;" for x in range(1, implications + 1))


def measure(name: str, function: str, lines: Iterator[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance.opb")
        megabytes = path.write_text("\n".join(lines) + "\n") / 1e6
        command = [sys.executable, "-c", MEASURE, function, str(path)]
        seconds, mebibytes = min(json.loads(subprocess.check_output(command)) for _ in range(5))
    print(
        f"{name:36} {megabytes:5.1f} MB {seconds:6.3f} s "
        f"{megabytes / seconds:5.1f} MB/s {mebibytes:5.0f} MiB"
    )


if __name__ == "__main__":
    for terms, rows in ((3, 50_000), (10, 20_000), (100, 2_000)):
        for size in (rows, 10 * rows):
            measure(f"read {size} rows of {terms} terms", "read", random_rows(size, terms))
    for length in (20_000, 200_000):
        measure(f"count a chain of {length} implications", "count", chain(length))
