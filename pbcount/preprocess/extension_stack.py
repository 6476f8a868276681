"""Model reconstruction: turns a model of the simplified problem into one of the original.

This is the extension stack of SAT solvers (Järvisalo, Heule and Biere, 2012). A technique that
removes a variable pushes the constraints that give it its value, each with that variable as its
witness. To extend a model, go through the stack from the newest entry to the oldest, and flip the
witness of each constraint that is violated. For example, replacing x by y pushes x = y, so x is
flipped whenever it differs from y.

Here an entry may be a linear row or a parity constraint as well as a clause, and many models are
extended at once, with one bit for each model in a variable's column.
"""

from collections.abc import Iterator
from typing import NamedTuple

from pbcount.model.assignments import Assignments
from pbcount.model.problem import Row, clause


class Parity(NamedTuple):
    """An XOR constraint, which says whether the number of true variables is odd or even."""

    variables: tuple[int, ...]
    odd: bool


class RemovedConstraint(NamedTuple):
    """A removed constraint and its witness: the variable to flip if it is violated."""

    variable: int
    constraint: Row | Parity


class ExtensionStack:
    """The removed constraints, oldest first. Clauses may be stored as bare tuples of literals."""

    def __init__(self) -> None:
        self._entries: list[RemovedConstraint | tuple[int, ...]] = []

    def add(self, variable: int, constraint: Row | Parity) -> None:
        self._entries.append(RemovedConstraint(variable, constraint))

    def add_clauses(self, clauses: list[tuple[int, ...]]) -> None:
        """Push clauses, each of which has its witness as its first literal."""
        self._entries += clauses

    def __iter__(self) -> Iterator[RemovedConstraint]:
        for entry in self._entries:
            yield (
                entry
                if isinstance(entry, RemovedConstraint)
                else RemovedConstraint(abs(entry[0]), clause(*entry))
            )

    def extend(self, simplified: Assignments) -> Assignments:
        """Turn models of the simplified problem into models of the original.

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
