"""The best of three times to read MPS files of 10 and 100 MB: python benchmarks/reading.py"""

import random
import tempfile
import timeit
from collections.abc import Iterator
from pathlib import Path

import pbcount

KINDS = {"small integers": 64_000, "distinct decimals": 50_000, "implied bounds": 50_000}


def lines(kind: str, columns: int) -> Iterator[str]:
    """Free MPS with one entry on each line, which is the most lines for its size."""
    rng, rows = random.Random(1), range(columns // 5)
    yield "NAME large\nROWS\n N cost\n"
    yield from (f" L r{row}\n" for row in rows)
    yield "COLUMNS\n M 'MARKER' 'INTORG'\n"
    for column in range(columns):
        for row in rng.sample(rows, 8):
            entry = rng.randint(1, 99) if kind == "small integers" else round(rng.uniform(1, 99), 5)
            yield f" x{column} r{row} {entry}\n"
    yield " M 'MARKER' 'INTEND'\nRHS\n"
    yield from (f" B r{row} 500\n" for row in rows)
    yield "BOUNDS\n"
    for column in range(columns):
        yield f" PL B x{column}\n" if kind == "implied bounds" else f" UP B x{column} 3\n"
    yield "ENDATA\n"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "large.mps")
        for kind, columns in KINDS.items():
            for times in (1, 9):  # Longer names make up the rest.
                with path.open("w") as file:
                    file.writelines(lines(kind, times * columns))
                seconds = min(
                    timeit.repeat(lambda: pbcount.read(path), "gc.enable()", number=1, repeat=3)
                )
                print(f"{kind}: {path.stat().st_size / 1e6:.0f} MB in {seconds:.2f} s")


if __name__ == "__main__":
    main()
