"""The output of `pbcount estimate`."""

from dataclasses import replace

import typer

from pbcount.cli import EXIT_LIMIT
from pbcount.cli.ask import AsJson, Asking
from pbcount.cli.printing import count_lines, estimate_lines, to_json
from pbcount.questions.estimate import EstimateCount
from pbcount.run.result import Outcome


def estimate(asking: Asking, as_json: AsJson = False) -> None:
    """It exits with 0 for an estimate or a count, 1 for bad input, 2 for bad usage and 3 for
    neither.
    """
    question = asking.request.question
    assert isinstance(question, EstimateCount)
    outcome = asking.run(advice=None)
    found = outcome.last_estimate()
    outcome = replace(outcome, status=None, error=None)  # A limit is an estimate's normal end.
    if found.count is not None:
        # Models may weigh 0, so a weighted 0 does not say whether there are any.
        satisfiable = bool(found.count) or (None if found.weighted else False)
        outcome |= replace(Outcome.of_count(found.count), satisfiable=satisfiable)
        lines = count_lines(outcome)
    else:
        verdict = "s UNKNOWN" if found.log10_estimate is None else "s SATISFIABLE"
        lines = [verdict, *estimate_lines(outcome, found, question.seed)]
    facts = {"count": None, **found.columns(), **outcome.printed()}
    print(to_json(facts) if as_json else "\n".join(lines))
    if found.log10_estimate is None:
        raise typer.Exit(EXIT_LIMIT)
