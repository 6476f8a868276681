"""A formula as a problem, with what it takes to answer in the user's own variables."""

from fractions import Fraction
from typing import NamedTuple

from pbcount.counting.pipeline import Means
from pbcount.engines.base import Allowance
from pbcount.engines.work_clock import WorkClock
from pbcount.model.formula import Formula, annotations_of, labels_of
from pbcount.model.integers import bits_of, to_binary
from pbcount.model.problem import Problem, scale_weights, to_rows, variables_of
from pbcount.run.answer_tables import CountedVariable
from pbcount.run.run import Run
from pbcount.support.arithmetic import fraction
from pbcount.support.checks import never
from pbcount.support.number_text import Number

NO_MODEL = "the formula has no model"
_REPEATABLE_EFFORT = 2.0


class Posed(NamedTuple):
    """The problem has whole weights, and bits in place of integers.

    Attributes:
        shown: all its variables that are counted, also helpers and those in no row.
        scale: undoes the scaling of the weights, and holds the formula's multiplier.
    """

    problem: Problem
    shown: list[int]
    scale: Fraction
    weighted: bool

    def unscale(self, weight: int) -> Number:
        count = weight * self.scale.numerator
        return fraction(count, self.scale.denominator) if self.weighted else count


def pose(run: Run, formula: Formula) -> Posed:
    with run.phase("preprocess"):
        binary = to_binary(formula, run.check)
        rows, variables = to_rows(binary, run.check)
        weights, numerator, denominator = scale_weights(binary, run.check)
        shown = range(1, variables + 1) if binary.projection is None else binary.projection
        hidden = frozenset(
            () if binary.projection is None else variables_of(rows) - binary.projection
        )
        weighted = bool(formula.weights) or denominator != 1
        return Posed(
            Problem(rows, weights, hidden),
            sorted(shown),
            fraction(numerator, denominator),
            weighted,
        )


def counted_variables(formula: Formula) -> list[CountedVariable]:
    shown = range(1, formula.variables + 1) if formula.projection is None else formula.projection
    numbers, bits = sorted(set(shown) - annotations_of(formula).auxiliaries), bits_of(formula)
    return [
        CountedVariable(name, bits.get(x, (x,)), *formula.integers.get(x, (0, 1)))
        for x, name in zip(numbers, labels_of(formula, numbers), strict=True)
    ]


def why_weightless(run: Run, posed: Posed) -> str:
    """What to say of a count of 0."""
    if not posed.weighted and posed.scale:
        return NO_MODEL
    with run.phase("engines"):
        has_model = means_of(run).has_model(posed.problem.rows, run.allowance())
    return "the formula's models weigh 0 in all" if has_model else NO_MODEL


def means_of(run: Run) -> Means:
    return Means(run.setting, run.effort().scale)


def repeatable(run: Run) -> tuple[Means, Allowance]:
    """Under these, the work does not depend on the clock, nor on the time limit."""
    spare = run.spare_bytes()
    coarse = max(0, spare.bit_length() - 4)
    memory_bytes = spare >> coarse << coarse
    allowance = Allowance(memory_bytes, run.check, lambda: memory_bytes)
    return Means(run.setting, _REPEATABLE_EFFORT), WorkClock().timing(allowance, never)
