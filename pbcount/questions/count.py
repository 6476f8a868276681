"""How many models there are, or how much they weigh."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pbcount.model.formula import Formula, annotations_of
from pbcount.model.integers import to_binary
from pbcount.model.problem import Problem, Row, scale_weights, to_rows, variables_of
from pbcount.run.result import Outcome, Result
from pbcount.run.run import Question, Run
from pbcount.support.arithmetic import fraction, product


class Count(Question):
    """Count one formula exactly."""

    def ask(self, run: Run, formula: Formula) -> Outcome:
        return replace(
            Outcome.of_result(count_formula(run, formula)), task=annotations_of(formula).task
        )


def count_formula(run: Run, formula: Formula) -> Result:
    """Count a formula to which the options have been applied."""
    with run.phase("preprocess"):
        binary = to_binary(formula, run.check)
        rows, variables = to_rows(binary, run.check)
    count = count_rows(run, binary, rows, variables)
    return result_of(run, formula, count, is_satisfiable(run, formula, rows, count))


def count_rows(run: Run, formula: Formula, rows: list[Row], variables: int) -> int | Fraction:
    """The count of `rows` over so many variables, with the formula's weights and projection."""
    with run.phase("preprocess"):
        scaled = scale(run, formula, rows, variables)
    return scaled.unscale(run.solve(scaled.problem))


class Scaled(NamedTuple):
    """A formula's count is that of a problem with whole weights, times a fraction."""

    problem: Problem
    numerator: int
    denominator: int
    weighted: bool

    def unscale(self, of_problem: int) -> int | Fraction:
        count = product([self.numerator, of_problem])
        return fraction(count, self.denominator) if self.weighted else count


def scale(run: Run, formula: Formula, rows: list[Row], variables: int) -> Scaled:
    weights, numerator, denominator = scale_weights(formula, run.check)
    used = variables_of(rows)
    shown = formula.projection
    problem = Problem(rows, weights, frozenset(() if shown is None else used - shown))
    unused = (variables if shown is None else len(shown)) - len(used - problem.hidden)
    sums = [sum(pair) for variable, pair in weights.items() if variable not in used]
    factor = product([*sums, numerator]) << (unused - len(sums))
    return Scaled(problem, factor, denominator, bool(formula.weights) or denominator != 1)


def is_satisfiable(run: Run, formula: Formula, rows: list[Row], count: int | Fraction) -> bool:
    if count == 0 and may_weigh_nothing(formula, rows):
        return run.solve(Problem(rows, {}, frozenset(variables_of(rows)))) != 0
    return count != 0


def result_of(run: Run, formula: Formula, count: int | Fraction, satisfiable: bool) -> Result:
    return Result(
        count=count,
        satisfiable=satisfiable,
        projected=formula.projection is not None,
        engine="+".join(sorted(run.setting.engines_used)) or "none",
        variables=formula.variables,
        constraints=len(formula.constraints),
        parse_s=run.seconds["parse"],
        preprocess_s=run.seconds["preprocess"],
        compile_s=run.setting.compile_s,
        count_s=max(0.0, run.seconds["engines"] - run.setting.compile_s),
        warnings=tuple(formula.warnings),
    )


def may_weigh_nothing(formula: Formula, rows: list[Row]) -> bool:
    """Whether there could be models although the count is 0."""
    used = variables_of(rows)
    return not formula.multiplier or any(
        min(pair) <= 0 if variable in used else sum(pair) == 0
        for variable, pair in formula.weights.items()
    )
