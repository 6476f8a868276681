"""What it takes to turn a model of the simplified problem into one of the original."""

from collections.abc import Iterator
from typing import NamedTuple

from pbcount.model.assignments import Assignments
from pbcount.model.problem import Row, clause


class Parity(NamedTuple):
    variables: tuple[int, ...]
    odd: bool


class RemovedConstraint(NamedTuple):
    """A constraint that was removed. Whenever it fails, flipping the variable mends it."""

    variable: int
    constraint: Row | Parity


class ExtensionStack:
    """The extension stack of SAT solvers (Järvisalo, Heule and Biere, 2012)."""

    def __init__(self) -> None:
        self._entries: list[RemovedConstraint | tuple[int, ...]] = []

    def add(self, variable: int, constraint: Row | Parity) -> None:
        self._entries.append(RemovedConstraint(variable, constraint))

    def add_clauses(self, clauses: list[tuple[int, ...]]) -> None:
        """The first literal of each is the one to flip."""
        self._entries += clauses

    def __iter__(self) -> Iterator[RemovedConstraint]:
        for entry in self._entries:
            yield (
                entry
                if isinstance(entry, RemovedConstraint)
                else RemovedConstraint(abs(entry[0]), clause(*entry))
            )

    def extend(self, simplified: Assignments) -> Assignments:
        """Models of the original, from simplified ones.

        A shown variable that was neither removed nor left in a row is free, and keeps its value.
        The shown variables come out right even if the hidden ones have no values.
        """
        models = Assignments(simplified.size, dict(simplified.columns))
        for variable, constraint in reversed(list(self)):
            if isinstance(constraint, Parity):
                failing = models.all * constraint.odd
                for member in constraint.variables:
                    failing ^= models.where(member)
            else:
                failing = models.all ^ models.satisfying(constraint)
            models.columns[variable] = models.where(variable) ^ failing
        return models
