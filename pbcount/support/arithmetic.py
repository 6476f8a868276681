"""Products and fractions of long numbers.

Python takes quadratic time over a gcd, and nothing can stop it. So numbers of many thousands of
digits go through GMP, where gmpy2 is installed.
"""

import functools
import math
import numbers
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple, cast

_LONG_BITS = 60_000  # Below this, importing gmpy2 costs more than it saves.


@functools.cache
def _gmp() -> Any:
    try:
        import gmpy2
    except ImportError:
        return None
    return gmpy2


def integer_type(bits: int) -> Callable[[int], Any]:
    """What to compute in, for results of about this length. `int` converts them back."""
    return _gmp().mpz if bits > _LONG_BITS and _gmp() else int


def product(factors: list[int]) -> int:
    """`math.prod` as a balanced tree, which is not quadratic in the length of the result."""
    if len(factors) > 1:
        factors = list(map(integer_type(sum(map(int.bit_length, factors))), factors))
    while len(factors) > 4:
        factors = [math.prod(factors[start : start + 4]) for start in range(0, len(factors), 4)]
    return int(math.prod(factors))


@numbers.Rational.register
class _LowestTerms(NamedTuple):
    """A Fraction takes another rational's terms as they are."""

    numerator: int
    denominator: int


def fraction(numerator: int, denominator: int) -> Fraction:
    if integer_type(min(numerator.bit_length(), denominator.bit_length())) is int:
        return Fraction(numerator, denominator)
    reduced = _gmp().mpq(numerator, denominator)
    return Fraction(cast(Fraction, _LowestTerms(int(reduced.numerator), int(reduced.denominator))))
