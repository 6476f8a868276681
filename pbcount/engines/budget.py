"""Budget rows as polynomials.

One row over most variables, such as "at most k sensors", ties a sparse formula into one component.
Taken out, it becomes a weight: a false literal with coefficient a weighs z^a. The count is then a
polynomial in z, and the answer is the sum of its coefficients up to the row's slack.
"""

from typing import NamedTuple

from pbcount.model.problem import Problem, Row, variables_of
from pbcount.support import kronecker

_SHORTEST = 8
_LARGEST_SLACK = 1 << 14


class Budget(NamedTuple):
    """The row's false terms add up to `least_load` or more, and to its slack or less.

    Attributes:
        opposite: the row over the negated terms that asks for the least load, if there is one.
    """

    row: Row
    least_load: int = 0
    opposite: Row | None = None


def find_budget(problem: Problem, variable_count: int) -> Budget | None:
    """The longest row that could be a budget, if it stands out from most of the others."""
    if len(problem.rows) < 4:
        return None
    shortest = max(_SHORTEST, variable_count // 3)
    long_rows = [row for row in problem.rows if len(row.literals) >= shortest]
    candidates = [
        row
        for row in long_rows
        # A row with few states, such as a clause or an at-most-one, is cheap as it is.
        if min(row.degree, row.slack) > 2 * min(row.coefficients)
        and row.slack <= _LARGEST_SLACK
        and not (row.equality and problem.hidden)
    ]
    if not candidates or 4 * len(candidates) > len(problem.rows):
        return None
    row = max(candidates, key=lambda row: (len(row.literals), min(row.degree, row.slack)))
    if row.equality:
        return Budget(row, max(0, row.slack))
    negated = {(a, -x) for a, x in zip(row.coefficients, row.literals, strict=True)}
    for other in () if problem.hidden else long_rows:
        if (
            not other.equality
            and other.slack >= 0
            and set(zip(other.coefficients, other.literals, strict=True)) == negated
        ):
            row, other = sorted((row, other), key=lambda side: side.slack)
            return Budget(row, max(0, other.degree), other)
    return Budget(row)


def without_budget(problem: Problem, budget: Budget) -> Problem:
    """The other rows, and one that always holds for each variable that only the budget has."""
    rows = [row for row in problem.rows if row is not budget.row and row is not budget.opposite]
    alone = sorted(set(map(abs, budget.row.literals)) - variables_of(rows))
    rows += [Row((1,), (variable,), 0) for variable in alone]
    return Problem(rows, problem.weights, problem.hidden)


class Packing(NamedTuple):
    """The polynomial as one integer, with z = 2^digit_bits (Kronecker substitution)."""

    budget: Budget
    digit_bits: int

    @classmethod
    def for_problem(cls, problem: Problem, budget: Budget) -> "Packing":
        """Digits are wide enough for the largest conceivable count, and a sign."""
        bits = 1
        for variable in problem.variables():
            if variable not in problem.hidden:
                if_true, if_false = problem.weights.get(variable, (1, 1))
                bits += (abs(if_true) + abs(if_false) - 1).bit_length()
        return cls(budget, (bits // 64 + 1) * 64)

    @property
    def limbs(self) -> int:
        """How many 64-bit limbs hold the coefficients that matter."""
        return (self.budget.row.slack + 1) * self.digit_bits // 64

    def weigh(self, problem: Problem) -> Problem:
        weights, slack = dict(problem.weights), self.budget.row.slack
        for coefficient, literal in zip(
            self.budget.row.coefficients, self.budget.row.literals, strict=True
        ):
            if_true, if_false = weights.get(abs(literal), (1, 1))
            z = 1 << coefficient * self.digit_bits if coefficient <= slack else 0
            weights[abs(literal)] = (
                (if_true, if_false * z) if literal > 0 else (if_true * z, if_false)
            )
        return Problem(problem.rows, weights, problem.hidden)

    def unpack(self, packed: int) -> int:
        """The count, from a number that is congruent to the polynomial modulo z^(slack + 1)."""
        coefficients = kronecker.unpack(packed, self.digit_bits // 8, self.budget.row.slack + 1)
        return sum(coefficients[self.budget.least_load :])
