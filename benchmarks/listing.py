"""How many models of an easy formula are written in a second: python benchmarks/listing.py"""

import os
import subprocess
import sys
import time

MODELS = 10_000_000
ROWS = [f"+1 x{x} +1 x{x + 1} +1 x{x + 2} >= 1 ;" for x in range(1, 99)]
ROWS.append("".join(f"+{1 + x % 7} x{x} " for x in range(1, 101)) + "<= 250 ;")


def main() -> None:
    command = [sys.executable, "-m", "pbcount", "models", "-", "--limit", str(MODELS)]
    started = time.perf_counter()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin
        assert process.stdout
        process.stdin.write("\n".join(ROWS).encode())
        process.stdin.close()
        lines = 0
        while chunk := process.stdout.read(1 << 20):
            lines += chunk.count(b"\n")
        usage = os.wait4(process.pid, 0)[2]
    seconds = time.perf_counter() - started
    print(
        f"{lines - 1:,} models of 100 variables in {seconds:.1f} s and {usage.ru_maxrss >> 10} MiB"
    )


if __name__ == "__main__":
    main()
