"""Many assignments at once. A variable's values are the bits of one integer, its column."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from pbcount.model.problem import Row

if TYPE_CHECKING:
    import random


class Assignments(NamedTuple):
    """A variable with no column is false throughout."""

    size: int
    columns: dict[int, int]

    @classmethod
    def from_rows(cls, variables: Sequence[int], rows: Sequence[bytes]) -> "Assignments":
        backwards, step = b"".join(reversed(rows)), len(variables)
        columns = {x: int(backwards[at::step] or b"0", 2) for at, x in enumerate(variables)}
        return cls(len(rows), columns)

    @property
    def all(self) -> int:
        return (1 << self.size) - 1

    def where(self, literal: int) -> int:
        column = self.columns.get(abs(literal), 0)
        return column if literal > 0 else column ^ self.all

    def satisfying(self, row: Row) -> int:
        """The assignments in which the row holds. Its sums are added up bit plane by bit plane."""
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
    """Independent bits with exactly these odds.

    Each compares a uniform fraction with the probability, one binary digit after another.
    """
    column, undecided, rest, whole = 0, (1 << size) - 1, if_true, if_true + if_false
    while undecided and rest:
        zeros = rng.getrandbits(size)
        digit, rest = divmod(2 * rest, whole)
        if digit == 2:
            return undecided
        column |= undecided & zeros if digit else 0
        undecided &= ~zeros if digit else zeros
    return column
