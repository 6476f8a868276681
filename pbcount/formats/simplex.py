"""Maximises a linear function over a polyhedron, in exact arithmetic.

This is the two-phase simplex method on the dual program, with Bland's rule against cycling. The
tableau is kept in whole numbers by fraction-free pivoting (Edmonds, 1967). It is dense, so it suits
only small programs, but it needs no library and no tolerance. ranges.py uses it to find bounds for
integer variables.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from pbcount.support.checks import Check


def maximum(
    goal: Sequence[int], rows: Sequence[Sequence[int]], bounds: Sequence[int], check: Check
) -> Fraction | float:
    """The maximum of `goal . x` over all real x with `row . x <= bound` for each row.

    The result is plus infinity if the dual is infeasible, which means that no non-negative
    combination of the rows equals the goal. It is minus infinity if the dual is unbounded, which
    proves that there is no such x. With a goal of zeros, it is minus infinity exactly when there is
    no x (Farkas's lemma).
    """
    # The dual: minimise bounds . y, where y >= 0 and the rows, times y, add up to the goal.
    equations = [
        [sign * row[place] for row in rows] + [abs(wanted)]
        for place, wanted in enumerate(goal)
        for sign in [-1 if wanted < 0 else 1]
    ]
    tableau = _Tableau(equations, [*bounds, 0], check)
    if not tableau.find_a_basis():
        return math.inf
    return tableau.value() if tableau.minimise() else -math.inf


class _Tableau:
    """A simplex tableau: a line for each equation, and then one of reduced costs.

    The last column holds the right-hand sides. Every entry is the true one times `_scale`, which is
    positive. Each equation starts with an artificial variable in the basis. Its column is not
    stored, since it never enters the basis again once it has left.
    """

    def __init__(self, equations: list[list[int]], costs: list[int], check: Check) -> None:
        self._lines = [*equations, costs]
        self._basis = [-1 - place for place in range(len(equations))]  # Artificial if negative.
        self._scale = 1
        self._check = check

    def find_a_basis(self) -> bool:
        """Phase one: minimise the sum of the artificial variables. Returns False if infeasible."""
        equations, costs = self._lines[:-1], self._lines[-1]
        self._lines.append([-sum(line[at] for line in equations) for at in range(len(costs))])
        self.minimise()
        if self._lines.pop()[-1]:
            return False
        # Pivot out the artificial variables that remain, all at 0. A line of zeros is redundant.
        for place, variable in enumerate(self._basis):
            if variable < 0 and any(line := self._lines[place]):
                self._pivot(place, next(at for at, entry in enumerate(line) if entry))
        return True

    def minimise(self) -> bool:
        """Pivot until the last line's costs are minimal. Returns False if they are unbounded."""
        while True:
            entering = next((at for at, cost in enumerate(self._lines[-1][:-1]) if cost < 0), None)
            if entering is None:
                return True
            ratios = [
                (Fraction(line[-1], line[entering]), variable, place)
                for place, (variable, line) in enumerate(
                    zip(self._basis, self._lines, strict=False)
                )
                if line[entering] > 0
            ]
            if not ratios:
                return False
            self._pivot(min(ratios)[2], entering)

    def value(self) -> Fraction:
        return Fraction(-self._lines[-1][-1], self._scale)

    def _pivot(self, place: int, entering: int) -> None:
        """Make `entering` the basic variable of this line. Dividing by the old scale is exact."""
        if self._lines[place][entering] < 0:
            self._lines[place] = [-entry for entry in self._lines[place]]
        chosen = self._lines[place]
        pivot, scale = chosen[entering], self._scale
        for other, line in enumerate(self._lines):
            self._check()
            if other != place:
                factor = line[entering]
                self._lines[other] = [
                    (pivot * entry - factor * own) // scale
                    for entry, own in zip(line, chosen, strict=True)
                ]
        self._basis[place], self._scale = entering, pivot
