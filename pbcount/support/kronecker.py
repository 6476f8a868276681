"""Kronecker substitution: a polynomial with integer coefficients, packed into one long integer.

The polynomial is evaluated at z = 256^width, so each coefficient gets `width` bytes, and adding or
multiplying the integers adds or multiplies the polynomials. Coefficients may be negative. Each must
be below half of z in size, in every result that is unpacked. Adding half of z to every coefficient
then makes all digits positive, so none borrows from its neighbour.
"""

from collections.abc import Sequence


def pack(coefficients: Sequence[int], width: int) -> int:
    """The coefficients are given from the constant one up."""
    half = 1 << 8 * width - 1
    digits = b"".join((c + half).to_bytes(width, "little") for c in coefficients)
    return int.from_bytes(digits, "little") - _halves(width, len(coefficients))


def unpack(packed: int, width: int, length: int) -> list[int]:
    """The first `length` coefficients. `packed` only needs to be right modulo z^length."""
    half, size = 1 << 8 * width - 1, width * length
    digits = (packed + _halves(width, length) & (1 << 8 * size) - 1).to_bytes(size, "little")
    return [
        int.from_bytes(digits[at : at + width], "little") - half for at in range(0, size, width)
    ]


def _halves(width: int, length: int) -> int:
    return int.from_bytes((bytes(width - 1) + b"\x80") * length, "little")
