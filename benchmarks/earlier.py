"""CPU time against an earlier release: python benchmarks/earlier.py COMMAND FILE...

Both count at once on the same core, so that the machine's noise hits them alike.
"""

import os
import shlex
import statistics
import subprocess
import sys

RUNS = 3


def cpu_s(process: subprocess.Popen[bytes]) -> float:
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, process.args
    return usage.ru_utime + usage.ru_stime


def ratio(earlier: list[str], file: str) -> float:
    commands = ([sys.executable, "-m", "pbcount"], earlier)
    now, before = [
        subprocess.Popen([*words, "count", file], stdout=subprocess.DEVNULL) for words in commands
    ]
    return cpu_s(now) / cpu_s(before)


def main(earlier: str, *files: str) -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    medians = []
    for file in files:
        medians.append(statistics.median(ratio(shlex.split(earlier), file) for _ in range(RUNS)))
        print(f"{file[-40:]:40} {medians[-1]:.2f}", flush=True)
    print(f"{statistics.geometric_mean(medians):.2f} times the earlier release's CPU time")


if __name__ == "__main__":
    main(*sys.argv[1:])
