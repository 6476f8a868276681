"""The data model: linear constraints over 0-1 variables, literal weights and a projection.

Variables are numbered from 1. A literal is a variable's number, or its negative for the negation.
"""

import numbers
import operator
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from pbcount.errors import InputError

RELATIONS = (">=", "<=", "=", ">", "<", "!=")
MAX_VARIABLES = 10_000_000

Weight = int | float | str | Fraction


class Constraint(NamedTuple):
    """`sum(coefficient * literal) relation bound`, where a true literal counts as 1."""

    coefficients: tuple[int, ...]
    literals: tuple[int, ...]
    relation: str
    bound: int


class Formula:
    """A conjunction of linear constraints.

    Read the attributes freely, and change them through the methods, which check their arguments.

    Attributes:
        variables: how many variables there are. One that no constraint uses doubles the count.
        constraints: the constraints, in the order in which they were added.
        weights: for each weighted variable, its weights when true and when false.
        projection: the variables to count over, or None for all of them.
        names: the number of each variable that has a name other than `x` and that number.
        multiplier: what the formula's file says to multiply the count by.
        warnings: what the reader found odd in the formula's file.
    """

    def __init__(self, variables: int = 0) -> None:
        self.variables = _integer(variables, "the number of variables")
        if not 0 <= self.variables <= MAX_VARIABLES:
            raise InputError(f"the number of variables must be from 0 to {MAX_VARIABLES:,}")
        self.constraints: list[Constraint] = []
        self.weights: dict[int, tuple[Fraction, Fraction]] = {}
        self.projection: frozenset[int] | None = None
        self.names: dict[str, int] = {}
        self.multiplier: int | Fraction = 1
        self.warnings: list[str] = []
        self._task = ""  # The competition's name for the kind of count, if the file gives one.
        self._labelled: frozenset[int] = frozenset()  # These have a name, and are `xN` as well.

    def __repr__(self) -> str:
        return f"<Formula: {self.variables} variables, {len(self.constraints)} constraints>"

    def add_variable(self, name: str | None = None) -> int:
        """Add a variable and return its number."""
        if name is not None:
            if self._find(name) is not None:
                raise InputError(f"there is already a variable named {name!r}")
            self.names[str(name)] = self.variables + 1
        self.variables += 1
        return self.variables

    def variable(self, name: int | str) -> int:
        """The number of a variable, given its name or its number."""
        number = self._find(name) if isinstance(name, str) else _integer(name, "a variable")
        if number is None or not 1 <= number <= self.variables:
            raise InputError(f"the formula has no variable {name!r}")
        return number

    def literal(self, literal: int | str) -> int:
        """The number of a literal, given as a signed number, `name` or `~name`."""
        if isinstance(literal, str):
            negated = literal.startswith("~")
            return -self.variable(literal[1:]) if negated else self.variable(literal)
        number = _integer(literal, "a literal")
        self.variable(abs(number))
        return number

    def add_constraint(
        self, terms: Iterable[tuple[int, int | str]], relation: str, bound: int
    ) -> int:
        """Add a constraint over (coefficient, literal) terms, and return its index."""
        if relation not in RELATIONS:
            raise InputError(f"the relation must be one of {' '.join(RELATIONS)}, not {relation!r}")
        pairs = [(_integer(a, "a coefficient"), self.literal(literal)) for a, literal in terms]
        coefficients, literals = tuple(a for a, _ in pairs), tuple(x for _, x in pairs)
        bound = _integer(bound, "the bound")
        self.constraints.append(Constraint(coefficients, literals, str(relation), bound))
        return len(self.constraints) - 1

    def set_weight(self, variable: int | str, if_true: Weight, if_false: Weight) -> None:
        """Weigh a variable's two values. A float means the decimal that it prints as."""
        self.weights[self.variable(variable)] = (_rational(if_true), _rational(if_false))

    def project(self, variables: Iterable[int | str] | None) -> None:
        """Count over these variables alone, or over all of them again if None."""
        self.projection = None if variables is None else frozenset(map(self.variable, variables))

    def copy(self) -> "Formula":
        """A formula that can be changed without changing this one."""
        other = Formula()
        other.variables = self.variables
        other.constraints = self.constraints.copy()
        other.weights = self.weights.copy()
        other.projection = self.projection
        other.names = self.names.copy()
        other.multiplier = self.multiplier
        other._task = self._task
        other._labelled = self._labelled
        other.warnings = self.warnings.copy()
        return other

    def _find(self, name: str) -> int | None:
        if name in self.names:
            return self.names[name]
        digits = name[1:]
        if name[:1] != "x" or not (digits.isascii() and digits.isdigit()) or len(digits) > 9:
            return None
        number = int(digits)
        exists = digits[0] != "0" and number <= self.variables
        keeps_number = number in self._labelled or number not in self.names.values()
        return number if exists and keeps_number else None


def _integer(value: int, what: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{what} must be an integer, not {value!r}") from None


def _rational(value: Weight) -> Fraction:
    """A Fraction keeps NumPy's integers as they are, and those wrap around at 64 bits."""
    try:
        is_float = isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational)
        exact = Fraction(str(value) if is_float else value)
        return Fraction(operator.index(exact.numerator), operator.index(exact.denominator))
    except (ValueError, TypeError, ZeroDivisionError, OverflowError):
        raise InputError(f"a weight must be a finite number, not {value!r}") from None
