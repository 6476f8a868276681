"""Marginals and 1,000 samples beside ddnnife's: python benchmarks/ddnnife_peer.py D4 FOLDER

ddnnife's wheel has no compiler, so D4 is the d4 (version 2) that it would otherwise call.
Both sides are whole commands, on the same unpacked file, with their output.
"""

import argparse
import csv
import io
import lzma
import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SAMPLES = 1000
THEIRS = """
import subprocess, sys, ddnnife
d4, cnf, variables, question, samples = sys.argv[1:]
compiling = [d4, "-i", cnf, "-m", "ddnnf-compiler", "--dump-ddnnf", cnf + ".nnf"]
subprocess.run(compiling, stdout=subprocess.DEVNULL, check=True)
circuit = ddnnife.Ddnnf.from_file(cnf + ".nnf", int(variables)).as_mut()
sys.set_int_max_str_digits(0)
if question == "marginals":
    print(*circuit.count_multiple([], list(range(1, int(variables) + 1))))
else:
    for model in circuit.random([], int(samples), 1):
        print(*model)
"""


def timed(command: list[str], timeout_s: float) -> tuple[float, str | None]:
    started = time.perf_counter()
    done = subprocess.run(["timeout", str(timeout_s), *command], capture_output=True, text=True)
    return time.perf_counter() - started, None if done.returncode else done.stdout


def largest_deviation(shares: list[float], true: list[int]) -> float:
    """Of a variable's frequency in the samples from its share, in standard errors."""
    return max(
        abs(count - SAMPLES * share) / math.sqrt(1 + SAMPLES * share * (1 - share))
        for share, count in zip(shares, true, strict=True)
    )


def compare(path: Path, d4: str, timeout_s: float, scratch: Path) -> dict[str, float]:
    cnf = scratch / "formula.cnf"
    cnf.write_bytes(data := lzma.decompress(path.read_bytes()))
    variables = (
        next(line for line in data.splitlines() if line.startswith(b"p cnf")).split()[2].decode()
    )
    ratios, shares, line = {}, [], f"{path.name:42.42}"
    for question, flags in (("marginals", []), ("sample", ["-n", str(SAMPLES), "--seed", "1"])):
        our_s, ours = timed(
            [sys.executable, "-m", "pbcount", question, str(cnf), *flags], timeout_s
        )
        their_s, theirs = timed(
            [sys.executable, "-c", THEIRS, d4, str(cnf), variables, question, str(SAMPLES)],
            timeout_s,
        )
        rows = list(csv.reader(io.StringIO(ours or "")))[1:]
        verdict = f"no answer from {'pbcount' if theirs else 'ddnnife' if ours else 'either'}"
        if ours and theirs:
            ratios[question] = their_s / our_s
        if question == "marginals":
            shares = [float(row[2]) for row in rows]
            if ours and theirs:
                verdict = "equal" if [row[1] for row in rows] == theirs.split() else "DIFFERENT"
        elif ours and theirs and shares:
            our_true = [column.count("1") for column in zip(*rows, strict=True)]
            their_true = [0] * len(shares)
            for literal in map(int, theirs.split()):
                their_true[abs(literal) - 1] += literal > 0
            errors = [largest_deviation(shares, true) for true in (our_true, their_true)]
            verdict = "within {:.1f} and {:.1f} errors".format(*errors)
        line += f"  {question} {our_s:5.2f} s against {their_s:5.2f} s, {verdict}."
    print(line, flush=True)
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("d4")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--timeout", type=float, default=60)
    arguments = parser.parse_args()
    csv.field_size_limit(sys.maxsize)
    with tempfile.TemporaryDirectory() as scratch:
        paths = sorted(arguments.folder.glob("*.cnf.xz"))
        found = [compare(path, arguments.d4, arguments.timeout, Path(scratch)) for path in paths]
    for question in ("marginals", "sample"):
        ratios = [row[question] for row in found if question in row]
        mean = statistics.geometric_mean(ratios)
        print(f"{question}: {mean:.2f} times as fast, on the {len(ratios)} that both answer")


if __name__ == "__main__":
    main()
