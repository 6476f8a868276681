"""How closely `pbcount.count` keeps to `timeout_s` and `memory_bytes`, under every engine.

python benchmarks/limits.py FILE...

Each file runs twice under each engine, in a fresh process: with 1 s, and with 100 MB and 5 s.
"""

import json
import subprocess
import sys
from pathlib import Path

from pbcount.run.options import ENGINES

TIMEOUT_S = 1
MEMORY_BYTES = 10**8
MEASURE = """
import json, re, sys, time, pbcount
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
before, started = peak(), time.perf_counter()
try: pbcount.count(sys.argv[1], **json.loads(sys.argv[2]))
except pbcount.LimitError: pass
print(json.dumps([time.perf_counter() - started, peak() - before]))
"""


def measure(path: str, **arguments: object) -> list[float]:
    command = [sys.executable, "-c", MEASURE, path, json.dumps(arguments)]
    measured: list[float] = json.loads(subprocess.check_output(command))
    return measured


def main(paths: list[str]) -> None:
    print(f"{'seconds, and growth in MB':32}", *(f"{engine:>10}" for engine in ENGINES))
    all_seconds, all_bytes = [], []
    for path in paths:
        seconds = [measure(path, engine=e, timeout_s=TIMEOUT_S)[0] for e in ENGINES]
        sizes = [
            measure(path, engine=e, timeout_s=5, memory_bytes=MEMORY_BYTES)[1] for e in ENGINES
        ]
        cells = (f"{s:5.2f} {size / 1e6:4.0f}" for s, size in zip(seconds, sizes, strict=True))
        print(f"{Path(path).name:32}", *cells, flush=True)
        all_seconds += seconds
        all_bytes += sizes
    print(f"at most {max(all_seconds):.2f} s and {max(all_bytes) / 1e6:.0f} MB")


if __name__ == "__main__":
    main(sys.argv[1:])
