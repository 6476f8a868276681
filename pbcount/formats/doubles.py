"""The numerals of LP and MPS files, which solvers write from doubles, as exact numbers."""

import math
import re
from decimal import Decimal
from fractions import Fraction

from pbcount.exact import Number
from pbcount.formats import numerals

Bound = Number | float  # A float is infinite.
Coefficient = Number | Decimal  # A Decimal is far quicker to make, but its arithmetic would round.

_SHORT = re.compile(r"[+-]?(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,3})?")
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
_LEAST_INFINITY = 10**20  # What solvers take for infinite starts here.
_MOST_REMEMBERED = 100_000


def exactly(coefficient: Coefficient) -> Number:
    numerator, denominator = coefficient.as_integer_ratio()
    return numerator if denominator == 1 else Fraction(numerator, denominator)


def is_huge(bound: Bound) -> bool:
    return not isinstance(bound, float) and not -_LEAST_INFINITY < bound < _LEAST_INFINITY


def shifted(bound: Bound, by: Number) -> Bound:
    return bound if isinstance(bound, float) else bound + by


class Numbers(dict[str, Coefficient]):
    """The value of each numeral.

    HiGHS and Gurobi print doubles with 17 digits, and so 0.1 as 0.10000000000000001. Just those
    numerals are read as the short decimals that they stand for.

    Attributes:
        shortened: the first of them.
    """

    shortened: str | None = None

    def __missing__(self, text: str) -> Coefficient:
        value: Coefficient
        if not _SHORT.fullmatch(text):
            value = exactly(numerals.rational(re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9])", "e", text)))
        elif text.isdigit():
            value = int(text)
        else:
            value = Decimal(text) if len(text) < 17 else self._meant(text)
        if len(self) < _MOST_REMEMBERED:
            self[text] = value
        return value

    def _meant(self, text: str) -> Decimal:
        written, double = Decimal(text), float(text)
        if abs(double) < 2**53 and float(short := f"{double:.15g}") == double != 0:
            meant = Decimal(short)
            if meant != written == Decimal(f"{double:.17g}"):
                self.shortened = self.shortened or text
                return meant
        return written

    def side(self, text: str) -> Bound:
        """Of a row."""
        return (
            float(text) if text[-1] in "fyFY" and _INFINITY.fullmatch(text) else exactly(self[text])
        )

    def bound(self, text: str) -> Bound:
        """Of a variable. Writers spell infinity as 1e+20 or more."""
        value = self.side(text)
        if is_huge(value) and "e" in text.lower():
            return math.inf if value > 0 else -math.inf
        return value
