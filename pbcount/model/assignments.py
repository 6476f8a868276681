"""A batch of assignments in bit-sliced form, so that one operation acts on all of them.

Each variable has one long integer, its column, whose bit i is the variable's value in assignment i.
For example, the three assignments (x1, x2) = (1, 0), (1, 1), (0, 1) have the columns 0b011 and
0b110. A subset of the batch is a bit mask in the same way, so the assignments in which both
variables are true are 0b011 & 0b110.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from pbcount.model.problem import Row

if TYPE_CHECKING:
    import random


class Assignments(NamedTuple):
    """`size` assignments. A variable with no column is false in all of them."""

    size: int
    columns: dict[int, int]

    @classmethod
    def from_rows(cls, variables: Sequence[int], rows: Sequence[bytes]) -> "Assignments":
        """Transpose assignments that are given as strings, with a 0 or a 1 for each variable."""
        backwards, step = b"".join(reversed(rows)), len(variables)
        columns = {x: int(backwards[at::step] or b"0", 2) for at, x in enumerate(variables)}
        return cls(len(rows), columns)

    @property
    def all(self) -> int:
        """The mask of all the assignments."""
        return (1 << self.size) - 1

    def where(self, literal: int) -> int:
        """The mask of the assignments in which the literal is true."""
        column = self.columns.get(abs(literal), 0)
        return column if literal > 0 else column ^ self.all

    def satisfying(self, row: Row) -> int:
        """The mask of the assignments in which the row holds.

        The row's sum is computed for all assignments at once, by a bit-sliced ripple-carry adder:
        `planes[k]` holds bit k of every sum.
        """
        found = 0
        if row.degree == 1 and not row.equality:
            for literal in row.literals:
                found |= self.where(literal)
            return found
        if row.degree < 0:
            return 0 if row.equality else self.all
        planes = [0] * max(sum(row.coefficients), row.degree).bit_length()
        for coefficient, literal in zip(row.coefficients, row.literals, strict=True):
            column = self.where(literal)
            for place in range(coefficient.bit_length()):
                carry = column if coefficient >> place & 1 else 0
                while carry:
                    planes[place], carry = planes[place] ^ carry, planes[place] & carry
                    place += 1
        found = self.all
        # Compare with the degree, from the lowest bit up. `found` has the assignments whose sum is
        # at least the degree (or equal to it, for an equality) in the bits so far.
        for place, plane in enumerate(planes):
            if row.degree >> place & 1:
                found &= plane
            else:
                found = found & ~plane if row.equality else found | plane
        return found

    def digits(self, variable: int) -> bytes:
        """The variable's values, as the characters 0 and 1."""
        return bin(self.columns.get(variable, 0) | 1 << self.size)[:2:-1].encode()

    def rows(self, variables: Sequence[int]) -> list[bytes]:
        """Each assignment as a string of 0s and 1s. This is the inverse of `from_rows`."""
        step = len(variables)
        text = bytearray(step * self.size)
        for at, variable in enumerate(variables):
            text[at::step] = self.digits(variable)
        return [bytes(text[step * row : step * (row + 1)]) for row in range(self.size)]

    def part(self, start: int, size: int) -> "Assignments":
        size = min(size, self.size - start)
        mask = (1 << size) - 1
        return Assignments(size, {x: bits >> start & mask for x, bits in self.columns.items()})

    def followed_by(self, later: "Assignments") -> "Assignments":
        both = {**self.columns, **later.columns}
        columns = {x: self.columns.get(x, 0) | later.columns.get(x, 0) << self.size for x in both}
        return Assignments(self.size + later.size, columns)


def toss(size: int, if_true: int, if_false: int, rng: "random.Random") -> int:
    """A column of `size` independent bits, each of which is 1 with odds `if_true` to `if_false`.

    The odds are exact. A bit is 1 if a uniform random number in [0, 1) is below the probability.
    The two are compared one binary digit at a time, for all bits at once, and a bit is decided at
    the first digit in which they differ. Each round decides about half of the remaining bits.
    """
    column, undecided, rest, whole = 0, (1 << size) - 1, if_true, if_true + if_false
    while undecided and rest:
        zeros = rng.getrandbits(size)
        digit, rest = divmod(2 * rest, whole)
        if digit == 2:  # The probability is 1.
            return undecided
        column |= undecided & zeros if digit else 0
        undecided &= ~zeros if digit else zeros
    return column
