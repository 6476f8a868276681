"""Budget rows as polynomials.

One row over most variables, such as "at most k sensors", ties a sparse formula into one component.
Taken out, it becomes a weight: a false literal with coefficient a weighs z^a. The count is then a
polynomial in z, and the answer is the sum of its coefficients up to the row's slack.
"""

from dataclasses import dataclass

from pbcount.problem import Problem, Row, variables_of

_SHORTEST = 8
_LARGEST_SLACK = 1 << 14


def find_budget(problem: Problem, variable_count: int) -> Row | None:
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
        and problem.hidden.isdisjoint(map(abs, row.literals))
    ]
    if not candidates or 4 * len(candidates) > len(problem.rows):
        return None
    return max(candidates, key=lambda row: (len(row.literals), min(row.degree, row.slack)))


def without_budget(problem: Problem, budget: Row) -> Problem:
    """The other rows, and one that always holds for each variable that only the budget has."""
    rows = [row for row in problem.rows if row is not budget]
    alone = sorted(set(map(abs, budget.literals)) - variables_of(rows))
    rows += [Row((1,), (variable,), 0) for variable in alone]
    return Problem(rows, problem.weights, problem.hidden)


@dataclass(frozen=True)
class Packing:
    """The polynomial as one integer, with z = 2^digit_bits (Kronecker substitution)."""

    budget: Row
    digit_bits: int

    @classmethod
    def for_problem(cls, problem: Problem, budget: Row) -> "Packing":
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
        return (self.budget.slack + 1) * self.digit_bits // 64

    def weigh(self, problem: Problem) -> Problem:
        weights = dict(problem.weights)
        for coefficient, literal in zip(
            self.budget.coefficients, self.budget.literals, strict=True
        ):
            if_true, if_false = weights.get(abs(literal), (1, 1))
            z = 1 << coefficient * self.digit_bits if coefficient <= self.budget.slack else 0
            weights[abs(literal)] = (
                (if_true, if_false * z) if literal > 0 else (if_true * z, if_false)
            )
        return Problem(problem.rows, weights, problem.hidden)

    def unpack(self, packed: int) -> int:
        """The count, from a number that is congruent to the polynomial modulo z^(slack + 1)."""
        width, half = self.digit_bits // 8, 1 << self.digit_bits - 1
        data = (packed & (1 << 64 * self.limbs) - 1).to_bytes(8 * self.limbs, "little")
        total = coefficient = borrowed = 0
        for start in range(0, len(data), width):
            coefficient = int.from_bytes(data[start : start + width], "little") + borrowed
            borrowed = coefficient >= half
            coefficient -= 2 * half * borrowed
            total += coefficient
        return coefficient if self.budget.equality else total
