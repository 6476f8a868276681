"""`pbcount count`, which prints the model counting competition's lines."""

import math
from typing import Annotated, Any

import typer

from pbcount.cli import EXIT_LIMIT
from pbcount.cli.ask import File, Memory, Timeout, ask_file
from pbcount.cli.common import given, with_counting_options
from pbcount.options import Options
from pbcount.questions import Count
from pbcount.result import Outcome
from pbcount.status import Status


def _competition_lines(outcome: Outcome) -> list[str]:
    if outcome.count is None:
        return ["s UNKNOWN", f"c o {outcome.error}"]
    weighted, negative = "/" in outcome.count, outcome.count.startswith("-")
    task = outcome.task or ""
    kind = "p" * (bool(outcome.projected) or "p" in task) + "w" * (weighted or "w" in task)
    return [
        "s SATISFIABLE" if outcome.satisfiable else "s UNSATISFIABLE",
        f"c s type {kind}mc",
        f"c s {'neg' * negative}log10-estimate {outcome.log10_count:#.15g}",
        f"c s exact arb {'frac' if weighted else 'int'} {outcome.count}",
    ]


def _json(outcome: Outcome) -> str:
    import json

    shown = {"status": None, "count": None, "log10_count": None, **outcome.printed()}
    if shown["log10_count"] == -math.inf:
        shown["log10_count"] = None
    return json.dumps(shown)


@with_counting_options
def count(
    file: File,
    timeout: Timeout = None,
    memory: Memory = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object, with timings. Counts are text.")
    ] = False,
    **options: Any,
) -> None:
    """Count one formula, and print the model counting competition's lines.

    Exits with 0 for a count, 1 for bad input, 2 for bad usage and 3 for a limit.
    """
    outcome = ask_file(file, Count(), Options(**given(options)), timeout, memory)
    print(_json(outcome) if as_json else "\n".join(_competition_lines(outcome)))
    if outcome.status != Status.OK:
        raise typer.Exit(EXIT_LIMIT)
