"""The numerals of LP and MPS files, which solvers write from doubles, as exact numbers.

A count depends on every digit: three terms of 0.3333333333333333 do not reach 1. So a numeral that
is plainly the printed form of a simple number is read as that number, with a warning. "Plainly"
means that a random numeral of that length would hardly ever come so close to so simple a number.
"""

import itertools
import math
import re
from decimal import Decimal
from fractions import Fraction

from pbcount.formats import numerals
from pbcount.support.number_text import Number, decimal_ends, to_decimal_text, value_to_text

Bound = Number | float  # A float is infinite.
Coefficient = Number | Decimal  # A Decimal is far quicker to make, but its arithmetic would round.

_SHORT = re.compile(r"[+-]?(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,3})?")
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
_LEAST_INFINITY = 10**20  # What solvers take for infinite starts here.
_MOST_REMEMBERED = 100_000

_ROUNDED_DIGITS = 12  # The fewest that lp_solve, PuLP and most others print of a double.
_SUSPECT_DIGITS = 6  # OR-Tools prints so few. They could be meant, so they only get a warning.
# About the share of random numerals that are taken for a fraction, and that get a warning. Larger
# values would recognise larger denominators, and raise more false alarms.
_FALSE_MATCHES, _FALSE_ALARMS = 1e-4, 1e-3
_LARGEST_DENOMINATOR = 10_000
_ULPS = 2  # How far one subtraction of doubles can be off, its operands' rounding included.


def exactly(coefficient: Coefficient) -> Number:
    numerator, denominator = coefficient.as_integer_ratio()
    return numerator if denominator == 1 else Fraction(numerator, denominator)


def is_huge(bound: Bound) -> bool:
    return not isinstance(bound, float) and not -_LEAST_INFINITY < bound < _LEAST_INFINITY


def shifted(bound: Bound, by: Number) -> Bound:
    return bound if isinstance(bound, float) else bound + by


def _fraction_near(value: float, error: float, false_share: float) -> Fraction | None:
    """A fraction within about `error` of the value, if its denominator is surprisingly small.

    Fractions with denominators up to d lie about 1/d^2 apart, and any that is far closer than that
    is a convergent of the value's continued fraction.
    """
    largest = min(_LARGEST_DENOMINATOR, math.sqrt(false_share / error))
    rest, before, denominator = abs(value) % 1, 0, 1
    while denominator <= largest:
        if abs(value - (numerator := round(value * denominator)) / denominator) <= 2 * error:
            return Fraction(numerator, denominator)
        if rest * largest < 1:
            break
        quotient, rest = divmod(1 / rest, 1)
        before, denominator = denominator, int(quotient) * denominator + before
    return None


def _decimal_near(value: Number, error: float) -> Number | None:
    """A decimal within `error` of the value, if it is surprisingly short."""
    unit = Fraction(10) ** math.ceil(math.log10(error / _FALSE_ALARMS))
    nearest = round(value / unit) * unit
    return exactly(nearest) if abs(nearest - value) <= error else None


class Numbers(dict[str, Coefficient]):
    """The value of each numeral of one file.

    Attributes:
        field_width: how many characters the format allows a numeral, if writers cut it to fit.
    """

    def __init__(self) -> None:
        self.field_width = 0
        self._first_cases: dict[str, str] = {}  # By kind of warning.
        self._suspects: dict[Number, tuple[str, Fraction]] = {}  # By absolute value.

    def warnings(self) -> list[str]:
        found = [f"{kind}: {case}" for kind, case in self._first_cases.items()]
        for text, near in itertools.islice(self._suspects.values(), 1):
            found.append(
                "numbers that look rounded are read as they are written: "
                f"{text}, and not {value_to_text(near)}"
            )
        return found

    def __missing__(self, text: str) -> Coefficient:
        value: Coefficient
        if not _SHORT.fullmatch(text):
            value = exactly(numerals.rational(re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9])", "e", text)))
        elif text.isdigit():
            value = int(text)
        else:
            value = Decimal(text) if len(text) <= _SUSPECT_DIGITS else self._meant(text)
        if len(self) < _MOST_REMEMBERED:
            self[text] = value
        return value

    def _meant(self, text: str) -> Coefficient:
        written, double = Decimal(text), float(text)
        digits = len(text.lower().partition("e")[0].replace(".", "").lstrip("+-0"))
        if digits < _SUSPECT_DIGITS or not 1e-9 < abs(double) < 2**53 or double.is_integer():
            return self._shortened(text, written, double) if digits > 15 else written
        if digits > 15 and (short := self._shortened(text, written, double)) != written:
            return short
        last_place = 10.0 ** (written.adjusted() + 1 - digits)
        error = max(last_place, math.ulp(double))
        near = _fraction_near(double, error, _FALSE_ALARMS)
        if near is None or near == written:
            return written
        if self._rounds(text, digits, near):
            self._note("rounded fractions are read as those fractions", text, near)
            return near
        if digits > 15 or abs(near - exactly(written)) < 0.6 * last_place:
            self._suspects.setdefault(exactly(written.copy_abs()), (text, near))
        return written

    def _shortened(self, text: str, written: Decimal, double: float) -> Decimal:
        """HiGHS and Gurobi print doubles with 17 digits, and so 0.1 as 0.10000000000000001."""
        if abs(double) < 2**53 and float(short := f"{double:.15g}") == double != 0:
            meant = Decimal(short)
            if meant != written == Decimal(f"{double:.17g}"):
                kind = "doubles that are printed in full are read as their short form"
                self._note(kind, text, exactly(meant))
                return meant
        return written

    def _rounds(self, text: str, digits: int, fraction: Fraction) -> bool:
        """Whether the numeral is how a writer prints the fraction, beyond reasonable doubt."""
        written = Decimal(text)
        # Writers drop zeros at the end, so the numeral may have had more digits than it shows.
        fits_a_field = len(text) <= self.field_width
        digits = (
            digits + self.field_width - len(text) if fits_a_field else max(digits, _ROUNDED_DIGITS)
        )
        last_place = Fraction(10) ** (written.adjusted() + 1 - digits)
        error = max(float(last_place), math.ulp(float(text)))
        return fraction.denominator**2 * error <= _FALSE_MATCHES and (
            abs(fraction - exactly(written)) < last_place
            or (not decimal_ends(fraction) and float(fraction) == float(text))
        )

    def _note(self, kind: str, text: str, value: Number) -> None:
        if kind not in self._first_cases:
            self._first_cases[kind] = f"{text} as {value_to_text(value)}"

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

    def other_side(self, side: Number, span: Bound) -> Bound:
        """Of a range that is written as one side and the distance to the other.

        The writer has subtracted two doubles, so 0.1 to 0.3 has the span 0.19999999999999998.
        """
        other = shifted(span, side)
        if isinstance(other, float) or isinstance(span, float) or span.denominator == 1:
            return other
        size = max(side, -side, span, -span, other, -other)
        if not decimal_ends(span) or not Fraction(1, 10**200) < size < 2**53:
            return other
        _, digits, exponent = Decimal(to_decimal_text(span)).as_tuple()
        if len(digits) < _ROUNDED_DIGITS:
            return other
        error = _ULPS * math.ulp(size) + 10.0 ** int(exponent) / 2
        meant = _decimal_near(other, error)
        if meant is None:
            meant = _fraction_near(float(other), error, _FALSE_MATCHES)
        if meant is None or meant == other:
            return other
        self._suspects.pop(length := max(span, -span), None)
        kind = "ranges that are differences of doubles are read without the rounding error"
        self._note(kind, value_to_text(length), max(meant - side, side - meant))
        return meant
