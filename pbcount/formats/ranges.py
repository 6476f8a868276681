"""Finite ranges for integer variables, from the rows where a file states none."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from pbcount.errors import InputError
from pbcount.formats import simplex
from pbcount.model.formula import (
    Constraint,
    Formula,
    labels_of,
    whole_constraint,
)
from pbcount.support.checks import Check, paced
from pbcount.support.memory import spare_address_bytes
from pbcount.support.text import excerpt

Range = tuple[int | None, int | None]  # None is infinite.

# Up to this size of the matrix, the exact simplex method is quicker than importing SciPy.
_MOST_EXACT_ENTRIES = 5000
_SCIPY_BYTES = 512 << 20  # Of addresses. With too few, importing it can hang or abort.
_LARGEST_DENOMINATOR = 10**7
# A stated range with more bits is narrowed by the rows, since every bit slows the count.
_MOST_PLAIN_BITS = 128
MOST_BITS = 4096  # Of one range. So many already take gigabytes.


class _AtMost(NamedTuple):
    """Positive coefficients, each of a side: a variable, or for minus its number, its negative."""

    terms: dict[int, int]
    bound: int


def _sides(constraint: Constraint) -> Iterator[_AtMost]:
    coefficients, literals, relation, bound = constraint
    terms = dict(zip(literals, coefficients, strict=True))
    if len(terms) < len(literals) or min(literals, default=1) < 0:
        terms = defaultdict(int)
        for a, literal in zip(coefficients, literals, strict=True):
            terms[abs(literal)] += a if literal > 0 else -a
            bound -= a * (literal < 0)
    for sign in {"=": (1, -1), "!=": ()}.get(relation, (1 if "<" in relation else -1,)):
        signed = {sign * x if a > 0 else -sign * x: abs(a) for x, a in terms.items() if a}
        unit = math.gcd(*signed.values()) or 1  # The sum is a multiple, so the bound rounds down.
        signed = signed if unit == 1 else {side: a // unit for side, a in signed.items()}
        yield _AtMost(signed, (sign * bound - ("=" not in relation)) // unit)


def own_bounds(constraints: Iterable[Constraint]) -> Iterator[tuple[int, int | None, int | None]]:
    """A variable, and its low or its high, from each row that has no other variable."""
    for constraint in constraints:
        for terms, bound in _sides(constraint) if len(constraint.literals) == 1 else ():
            for x, a in terms.items():
                yield (x, None, bound // a) if x > 0 else (-x, -(bound // a), None)


def set_ranges(
    formula: Formula,
    stated: dict[int, Range],
    rows: list[Constraint],
    line_of: Callable[[int], int],
    check: Check,
) -> None:
    """Make these variables integers. All others are 0-1, and the `rows` hold in every model."""
    bounds = _Bounds(stated, rows, check)
    is_empty = not bounds.close()
    for variable in stated:
        low, high = bounds.of(variable)
        if not is_empty and (low is None or high is None):
            side = "lower" if low is None else "upper"
            raise InputError(
                f"the integer {excerpt(labels_of(formula, [variable])[0])} has no {side} bound, "
                "and pbcount finds none in the rows: state one",
                line=line_of(variable),
            )
        if low is None or high is None or low > high:
            low, high = 0, 1
        if (high - low) >> MOST_BITS and not is_empty:
            raise InputError(
                f"the range of the integer {excerpt(labels_of(formula, [variable])[0])} "
                f"is wider than the limit of 2^{MOST_BITS}: state a narrower one",
                line=line_of(variable),
            )
        if (low, high) != (0, 1) and not (high - low) >> MOST_BITS:
            formula.integers[variable] = (low, high)
    if is_empty:
        formula.constraints.append(Constraint((), (), ">=", 1))


class _Bounds:
    """Every bound is kept as an upper one: that of the variable, or of its negative."""

    def __init__(self, stated: dict[int, Range], rows: list[Constraint], check: Check) -> None:
        self._check = check
        self._constraints = rows
        self._most: dict[int, int | None] = {}
        for variable, (low, high) in stated.items():
            self._most[variable], self._most[-variable] = high, None if low is None else -low
        self._is_empty = any(map(self._has_no_value, stated))
        self._unstated = {side for side, most in self._most.items() if most is None}
        self._narrowed = self._unstated | {
            side for side, most in self._most.items() if (most or 0) >> _MOST_PLAIN_BITS > 0
        }
        loose = set(map(abs, self._narrowed))
        self._rows = [
            side
            for row in paced(rows if loose else [], check)
            if not loose.isdisjoint(map(abs, row.literals))
            for side in _sides(row)
        ]
        self._helped_by: dict[int, list[int]] = defaultdict(list)
        self._missing = []  # By row: how many of its terms have no least value.
        for place, row in enumerate(paced(self._rows, check)):
            lacking = [-side for side in row.terms if -side in self._unstated]
            self._missing.append(len(lacking))
            for side in lacking:
                self._helped_by[side].append(place)
        self._waiting = [place for place, count in enumerate(self._missing) if count <= 1]

    def of(self, variable: int) -> Range:
        negative = self._upper(-variable)
        return None if negative is None else -negative, self._upper(variable)

    def close(self) -> bool:
        """Find what bounds there are. Returns False if some variable has no value."""
        self._propagate()
        for side in sorted(self._unstated, key=abs):
            if self._most[side] is None and not self._is_empty:
                if row := self._combination(side, self._rows):
                    self._apply(row)
                    self._propagate()
                if self._most[side] is None and not self._is_empty:
                    every_row = [row for c in self._constraints for row in _sides(c)]
                    if contradiction := self._combination(0, every_row):
                        self._apply(contradiction)
                    break
        return not self._is_empty

    def _upper(self, side: int) -> int | None:
        return self._most.get(side, int(side > 0))

    def _has_no_value(self, variable: int) -> bool:
        low, high = self.of(variable)
        return low is not None and high is not None and low > high

    def _propagate(self) -> None:
        while self._waiting:
            self._check()
            self._apply(self._rows[self._waiting.pop()])

    def _apply(self, row: _AtMost) -> None:
        """Each term is at most the bound, less the least of all others."""
        known = self._most
        terms = [(side, a, known.get(-side, int(side < 0))) for side, a in row.terms.items()]
        room = row.bound + sum([a * opposite for _, a, opposite in terms if opposite])
        unbounded = [term for term in terms if term[2] is None]
        self._is_empty |= not unbounded and room < 0
        for side, a, opposite in (unbounded or terms) if len(unbounded) <= 1 else ():
            if side not in self._narrowed:
                continue
            most, before = room // a - (opposite or 0), known[side]
            if before is None:
                self._tell_rows_of(side)
            if before is None or most < before:
                known[side] = most
                self._is_empty |= (other := known[-side]) is not None and most + other < 0

    def _tell_rows_of(self, side: int) -> None:
        for place in self._helped_by.get(side, ()):
            self._missing[place] -= 1
            if self._missing[place] <= 1:
                self._waiting.append(place)

    def _combination(self, side: int, rows: list[_AtMost]) -> _AtMost | None:
        """A row that follows from these by linear programming, and that bounds this side.

        For the side 0 it is a row that cannot hold, if they have no real solution.
        """
        if side and not any(side in row.terms for row in rows):
            return None
        variables = sorted({abs(x) for row in rows for x in row.terms})
        known = ((x, self._upper(x)) for variable in variables for x in (variable, -variable))
        rows = rows + [_AtMost({x: 1}, most) for x, most in known if most is not None]
        is_small = len(rows) * len(variables) <= _MOST_EXACT_ENTRIES
        solve = _by_simplex if is_small or spare_address_bytes() < _SCIPY_BYTES else _by_scipy
        return solve(side, rows, variables, self._check)


def _by_simplex(
    side: int, rows: list[_AtMost], variables: list[int], check: Check
) -> _AtMost | None:
    goal = [(x == side) - (x == -side) for x in variables]
    matrix = [[row.terms.get(x, 0) - row.terms.get(-x, 0) for x in variables] for row in rows]
    most = simplex.maximum(goal, matrix, [row.bound for row in rows], check)
    if most == -math.inf:
        return _AtMost({}, -1)
    return _AtMost({side: 1}, math.floor(most)) if side and most != math.inf else None


def _by_scipy(side: int, rows: list[_AtMost], variables: list[int], check: Check) -> _AtMost | None:
    """Floating point only suggests multipliers. Any that are not negative give a row that holds."""
    from scipy.optimize import linprog
    from scipy.sparse import dok_array

    # For the side 0, one more variable loosens every row, and is minimised.
    columns = {x: at for at, x in enumerate(variables if side else [*variables, 0])}
    matrix = dok_array((len(rows), len(columns)))
    goal = [(x == -side) - (x == side != 0) for x in columns]
    try:
        for place, row in enumerate(paced(rows, check, 20)):
            for x, a in row.terms.items():
                matrix[place, columns[abs(x)]] = float(a if x > 0 else -a)
            if not side:
                matrix[place, columns[0]] = -1
        limits = [float(row.bound) for row in rows]
    except OverflowError:
        return None
    solved = linprog(goal, matrix, limits, bounds=(None, None), options={"time_limit": 10})
    if not solved.success:
        return None
    terms: dict[int, Fraction] = defaultdict(Fraction)
    bound = Fraction(0)
    for price, row in zip(solved.ineqlin.marginals, rows, strict=True):
        if (times := Fraction(-price).limit_denominator(_LARGEST_DENOMINATOR)) > 0:
            bound += times * row.bound
            for x, a in row.terms.items():
                terms[abs(x)] += times * (a if x > 0 else -a)
    return next(_sides(whole_constraint(list(terms.values()), terms, "<=", bound)))
