"""What it takes to turn a model of the simplified problem into one of the original."""

from collections.abc import Iterator
from typing import NamedTuple

from pbcount.problem import Row, clause


class Parity(NamedTuple):
    variables: tuple[int, ...]
    odd: bool


class Repair(NamedTuple):
    """A constraint that was removed. Whenever it fails, flipping the variable mends it."""

    variable: int
    constraint: Row | Parity


class Repairs:
    """The extension stack of SAT solvers (Järvisalo, Heule and Biere, 2012)."""

    def __init__(self) -> None:
        self._entries: list[Repair | tuple[int, ...]] = []

    def add(self, variable: int, constraint: Row | Parity) -> None:
        self._entries.append(Repair(variable, constraint))

    def add_clauses(self, clauses: list[tuple[int, ...]]) -> None:
        """The first literal of each is the one to flip."""
        self._entries += clauses

    def __iter__(self) -> Iterator[Repair]:
        for entry in self._entries:
            yield entry if isinstance(entry, Repair) else Repair(abs(entry[0]), clause(*entry))

    def extend(self, true: set[int]) -> set[int]:
        """The true variables of a model of the original, from those of a simplified one.

        A shown variable that was neither removed nor left in a row is free, and keeps its value.
        """
        true = set(true)
        for variable, constraint in reversed(list(self)):
            if not _holds(constraint, true):
                true ^= {variable}
        return true


def _holds(constraint: Row | Parity, true: set[int]) -> bool:
    if isinstance(constraint, Parity):
        return len(true.intersection(constraint.variables)) % 2 == constraint.odd
    terms = zip(constraint.coefficients, constraint.literals, strict=True)
    total = sum(a for a, literal in terms if (abs(literal) in true) == (literal > 0))
    return total == constraint.degree if constraint.equality else total >= constraint.degree
