"""How many models give the objective each of its values, and how many give it the best."""

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import Any

from pbcount.errors import InputError
from pbcount.inference.costs import find_cost_distribution
from pbcount.model.formula import Formula, Objective, annotations_of, labels_of
from pbcount.model.integers import to_binary
from pbcount.questions.count import result_of
from pbcount.questions.posed import means_of, pose, why_weightless
from pbcount.run.answer_tables import ValueTable
from pbcount.run.result import Outcome, Result
from pbcount.run.run import Question, Run
from pbcount.support.checks import paced
from pbcount.support.number_text import Number, count_to_text, value_to_text


class Distribution(Question):
    """Count the models for each value of the objective: value,count."""

    is_table = True

    def ask(self, run: Run, formula: Formula) -> Outcome:
        counts, remark = distribution_of(run, formula)
        are_words = all(isinstance(value, int) and abs(value) < 1 << 63 for value in counts)
        columns: dict[str, list[Any]] = {
            "value": [value if are_words else value_to_text(value) for value in counts],
            "count": [count_to_text(count) for count in paced(list(counts.values()), run.check)],
        }
        types = ("int64" if are_words else "large_string", "large_string")
        return Outcome(answer=ValueTable(columns, types, remark))


class CountOptimal(Question):
    """Count the models that give the objective its best value."""

    def ask(self, run: Run, formula: Formula) -> Outcome:
        return replace(
            Outcome.of_result(count_optimal(run, formula)), task=annotations_of(formula).task
        )


def distribution_of(run: Run, formula: Formula) -> tuple[dict[Number, Number], str | None]:
    """The counts that are not 0, by rising value. If there are none, also why."""
    counts = {value: count for value, count in _by_value(run, formula, False).items() if count}
    return counts, None if counts else why_weightless(run, pose(run, formula))


def count_optimal(run: Run, formula: Formula) -> Result:
    """The best value is that of any model, whatever it weighs."""
    best = _by_value(run, formula, True)
    nothing = Fraction(0) if formula.weights or formula.multiplier.denominator != 1 else 0
    optimum, count = next(iter(best.items()), (None, nothing))
    return replace(result_of(run, formula, count, bool(best)), optimum=optimum)


def _by_value(run: Run, formula: Formula, best: bool) -> dict[Number, Number]:
    sign = -1 if _objective(formula).sense == "max" and best else 1
    with run.phase("preprocess"):
        linear, coefficients, constant = _linearised(to_binary(formula, run.check))
    scale = math.lcm(constant.denominator, *(a.denominator for a in coefficients.values()))
    costs = {variable: int(sign * scale * a) for variable, a in coefficients.items() if a}
    posed = pose(run, linear)
    with run.phase("engines"):
        cost_distribution = find_cost_distribution(
            posed.problem, posed.shown, costs, best, means_of(run), run.allowance()
        )
        offset = int(scale * constant)

        def value(cost: int) -> Number:
            whole, rest = divmod(sign * cost + offset, scale)
            return whole + Fraction(rest, scale) if rest else whole

        return {
            value(cost): posed.unscale(cost_distribution[cost])
            for cost in paced(sorted(cost_distribution), run.check)
        }


def _objective(formula: Formula) -> Objective:
    if formula.objective is None:
        raise InputError(
            "the formula has no objective, or several: it needs one, such as 'min: +2 x1 +3 x2 ;'"
        )
    if formula.projection is not None:
        used = {abs(x) for a, literals in formula.objective.terms for x in literals if a}
        if hidden := used - formula.projection:
            raise InputError(
                f"the objective has {labels_of(formula, [min(hidden)])[0]!r}, which the projection "
                "hides, so a counted assignment has no one value"
            )
    return formula.objective


def _linearised(binary: Formula) -> tuple[Formula, dict[int, Number], Number]:
    """With a variable for each product: what each variable adds if it is true, and the constant."""
    assert binary.objective
    formula = binary.copy()
    coefficients: dict[int, Number] = defaultdict(int)
    constant: Number = 0
    products = []
    for a, literals in binary.objective.terms:
        if len(literals) > 1 and a:
            products.append(product := formula.add_variable())
            formula.add_clauses(
                [*([-product, x] for x in literals), [product, *(-x for x in literals)]]
            )
            coefficients[product] = a
        elif literals and literals[0] > 0:
            coefficients[literals[0]] += a
        else:
            constant += a
            for literal in literals:
                coefficients[abs(literal)] -= a
    if formula.projection is not None:
        formula.projection = formula.projection.union(products)
    return formula, coefficients, constant
