"""`pbcount count`, which prints the model counting competition's lines."""

import sys
from dataclasses import replace
from typing import Annotated, Any

import typer

from pbcount.cli import EXIT_LIMIT
from pbcount.cli.ask import AsJson, File, Memory, Timeout, ask_file, ask_watched, request_for
from pbcount.cli.common import given, with_counting_options
from pbcount.cli.messages import remark
from pbcount.cli.printing import count_lines, estimate_lines, to_json
from pbcount.errors import UsageError
from pbcount.questions import Count, EstimateCount, Question
from pbcount.run.options import Options
from pbcount.run.status import Status
from pbcount.support.units import parse_seconds


@with_counting_options
def count(
    file: File,
    timeout: Timeout = None,
    memory: Memory = None,
    as_json: AsJson = False,
    estimate: Annotated[
        str | None,
        typer.Option(metavar="SECONDS", help="At a limit, take this much longer for an estimate."),
    ] = None,
    optimal: Annotated[
        bool,
        typer.Option("--optimal", help="Count only the models with the objective's best value."),
    ] = False,
    **options: Any,
) -> None:
    """Count one formula, and print the model counting competition's lines.

    Exits with 0 for a count, 1 for bad input, 2 for bad usage and 3 for a limit.
    """
    estimate_s = None if estimate is None else parse_seconds(estimate)
    asked: Question = Count()
    if optimal:
        from pbcount.questions.distribution import CountOptimal

        if estimate_s:
            raise UsageError("--estimate is about all models, so it does not go with --optimal")
        asked = CountOptimal()
    request = request_for(file, asked, Options(**given(options)), timeout, memory)
    outcome = ask_file(file, request)
    facts = {"status": None, "count": None, "log10_count": None, **outcome.printed()}
    facts |= {"optimum": outcome.optimum} if optimal else {}
    lines = count_lines(outcome)
    if estimate_s and outcome.status != Status.OK:
        question = EstimateCount()
        estimated = ask_watched(replace(request, question=question, timeout_s=estimate_s))
        facts |= estimated.last_estimate().columns()
        lines += estimate_lines(estimated, estimated.last_estimate(), question.seed)
    print(to_json(facts) if as_json else "\n".join(lines), flush=True)
    if outcome.status != Status.OK:
        if not estimate_s and not optimal and sys.stderr.isatty():
            remark("for an estimate with an interval, add --estimate 10")
        raise typer.Exit(EXIT_LIMIT)
