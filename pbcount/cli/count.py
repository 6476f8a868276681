"""`pbcount count` and `pbcount simplify`."""

import math
import sys
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from pbcount import formats
from pbcount.cli import EXIT_LIMIT
from pbcount.cli.common import given, warn, with_counting_options
from pbcount.errors import InputError, PbcountError
from pbcount.limits import parse_bytes, parse_seconds
from pbcount.options import Options
from pbcount.questions import run as pipeline
from pbcount.runner.counting import count_instance
from pbcount.status import Status

File = Annotated[
    str, typer.Argument(metavar="FILE", help="A formula in any dialect, or - for standard input.")
]


def _count(
    file: str, options: Options, timeout_s: float | None, memory_bytes: int | None
) -> dict[str, Any]:
    """A row's facts. With a limit, the count runs in a capped child, as it does in a sweep."""
    data, name = formats.read_argument(file)
    if timeout_s or memory_bytes:
        from pbcount.runner.capped import Cap, run_capped

        return run_capped(
            lambda report: count_instance(data, name, options, report), Cap(timeout_s, memory_bytes)
        )
    facts: dict[str, Any] = {}
    started = time.monotonic()
    try:
        count_instance(data, name, options, facts.update)
    except MemoryError:
        facts.update(status=Status.MEMOUT, error="the memory ran out")
    return {**facts, "wall_s": time.monotonic() - started}


def _competition_lines(facts: dict[str, Any]) -> list[str]:
    if facts["status"] != Status.OK:
        return ["s UNKNOWN", f"c o {facts['error']}"]
    weighted, negative = "/" in facts["count"], facts["count"].startswith("-")
    return [
        "s SATISFIABLE" if facts["satisfiable"] else "s UNSATISFIABLE",
        f"c s type {'p' * facts['projected']}{'w' * weighted}mc",
        f"c s {'neg' * negative}log10-estimate {facts['log10_count']:.6f}",
        f"c s exact arb {'frac' if weighted else 'int'} {facts['count']}",
    ]


@with_counting_options
def count(
    file: File,
    timeout: Annotated[
        str | None, typer.Option(metavar="SECONDS", help="Give up after this long: 10, 5m, 1h.")
    ] = None,
    memory: Annotated[
        str | None, typer.Option(metavar="SIZE", help="Use no more memory than this: 4GiB.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object, with timings. Counts are text.")
    ] = False,
    **options: Any,
) -> None:
    """Count one formula, and print the model counting competition's lines.

    Exits with 0 for a count, 1 for bad input, 2 for bad usage and 3 for a limit.
    """
    facts = _count(
        file,
        Options(**given(options)),
        None if timeout is None else parse_seconds(timeout),
        None if memory is None else parse_bytes(memory),
    )
    for warning in facts.get("warnings", ()):
        warn(f"{file}: {warning}")
    if facts["status"] == Status.INVALID:
        raise InputError(facts["error"])
    if facts["status"] == Status.CRASHED:
        raise PbcountError(facts["error"])
    if as_json:
        import json

        shown = {"status": None, "count": None, "log10_count": None, **facts}
        if shown["log10_count"] == -math.inf:
            shown["log10_count"] = None
        print(json.dumps(shown))
    else:
        print("\n".join(_competition_lines(facts)))
    if facts["status"] != Status.OK:
        raise typer.Exit(EXIT_LIMIT)


def simplify(
    file: File,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Where to write.  [default: standard output]")
    ] = None,
) -> None:
    """Write a preprocessed formula with the same count, as strict OPB."""
    formula = formats.parse(*formats.read_argument(file))
    for warning in formula.warnings:
        warn(f"{file}: {warning}")
    simpler = pipeline.simplify(formula)
    if out is None:
        sys.stdout.write(formats.to_opb(simpler))
    else:
        formats.write(simpler, out)
