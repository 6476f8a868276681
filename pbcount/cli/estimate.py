"""`pbcount estimate`."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from pbcount.cli import EXIT_LIMIT
from pbcount.cli.ask import AsJson, File, Memory, ask_file, request_for
from pbcount.cli.common import given, with_counting_options
from pbcount.cli.printing import count_lines, estimate_lines, to_json
from pbcount.questions.estimate import DEFAULT_TIMEOUT_S, EstimateCount
from pbcount.run.options import Options
from pbcount.run.result import Outcome


@with_counting_options
def estimate(
    file: File,
    timeout: Annotated[
        str | None,
        typer.Option(
            metavar="SECONDS",
            help=f"How long to work.  [default: {DEFAULT_TIMEOUT_S}, unless --work is given]",
        ),
    ] = None,
    memory: Memory = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the random numbers.")] = 0,
    work: Annotated[
        int | None,
        typer.Option(metavar="N", help="Stop after N million steps, to repeat an estimate."),
    ] = None,
    exact: Annotated[
        bool, typer.Option(help="Count the components exactly for which that is cheap.")
    ] = True,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Estimate the count of one formula, with a 95% interval and a proved upper bound.

    Exits with 0 for an estimate or a count, 1 for bad input, 2 for bad usage and 3 for neither.
    """
    question = EstimateCount(seed, work, exact)
    if timeout is None and work is None:
        timeout = str(DEFAULT_TIMEOUT_S)
    outcome = ask_file(
        file, request_for(file, question, Options(**given(options)), timeout, memory)
    )
    found = outcome.last_estimate()
    outcome = replace(outcome, status=None, error=None)  # Reaching the limit is how it ends.
    if found.count is not None:
        # Models may weigh 0, so a weighted 0 does not say whether there are any.
        satisfiable = bool(found.count) or (None if found.weighted else False)
        outcome |= replace(Outcome.of_count(found.count), satisfiable=satisfiable)
        lines = count_lines(outcome)
    else:
        verdict = "s UNKNOWN" if found.log10_estimate is None else "s SATISFIABLE"
        lines = [verdict, *estimate_lines(outcome, found, seed)]
    facts = {"count": None, **found.columns(), **outcome.printed()}
    print(to_json(facts) if as_json else "\n".join(lines))
    if found.log10_estimate is None:
        raise typer.Exit(EXIT_LIMIT)
