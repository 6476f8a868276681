"""In how many models each variable is true."""

import functools
import math
from typing import Any, NamedTuple

from pbcount.inference.marginals import find_marginals
from pbcount.model.formula import Formula
from pbcount.questions.posed import counted_variables, means_of, pose, why_weightless
from pbcount.run.answer_tables import ValueTable
from pbcount.run.result import Outcome
from pbcount.run.run import Question, Run
from pbcount.support.checks import paced
from pbcount.support.number_text import Number, count_to_text


class Marginal(NamedTuple):
    variable: str
    weight: Number
    share: float | None


class Marginals(Question):
    """For each counted variable, count the models in which it is true: variable,count,share.

    For an integer, count is the sum of its values over all models, and so share is its mean.
    """

    is_table = True

    def ask(self, run: Run, formula: Formula) -> Outcome:
        marginals, remark = marginals_of(run, formula)
        spell = functools.cache(count_to_text)
        columns: dict[str, list[Any]] = {
            "variable": [marginal.variable for marginal in marginals],
            "count": [spell(marginal.weight) for marginal in paced(marginals, run.check)],
            "share": [marginal.share for marginal in marginals],
        }
        return Outcome(answer=ValueTable(columns, ("string", "large_string", "double"), remark))


def marginals_of(run: Run, formula: Formula) -> tuple[list[Marginal], str | None]:
    """Also why there are no shares, if the count is 0."""
    posed, counted = pose(run, formula), counted_variables(formula)
    wanted = [bit for variable in counted for bit in variable.bits]
    with run.phase("engines"):
        total, if_true = find_marginals(
            posed.problem, posed.shown, wanted, means_of(run), run.allowance()
        )
        is_zero = not total or not posed.scale

        @functools.cache
        def figures(weight: int) -> tuple[Number, float | None]:
            run.check()
            return posed.unscale(weight), None if is_zero else _ratio(weight, total)

        marginals = []
        for name, (first, *higher), low, _ in counted:
            weight = if_true[first]
            if low or higher:
                weight += low * total + sum(
                    if_true[x] << place for place, x in enumerate(higher, 1)
                )
            marginals.append(Marginal(name, *figures(weight)))
    return marginals, why_weightless(run, posed) if is_zero else None


def _ratio(part: int, whole: int) -> float:
    """The nearest double, but a whole number only if the ratio is one.

    So `share == 1` selects the variables that are true in every model, and no others.
    """
    try:
        nearest = part / whole + 0.0  # Never -0.0.
    except OverflowError:
        return math.inf if (part > 0) == (whole > 0) else -math.inf
    if nearest.is_integer() and abs(nearest) < 2**52 and (rest := part - int(nearest) * whole):
        return math.nextafter(nearest, math.inf if (rest > 0) == (whole > 0) else -math.inf)
    return nearest
