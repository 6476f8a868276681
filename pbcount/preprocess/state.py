"""A problem while it is being simplified, with an account of all that has left it."""

from typing import NamedTuple

from pbcount.model.problem import FALSE, Problem, Row, clause, variables_of
from pbcount.native import core
from pbcount.preprocess.extension_stack import ExtensionStack
from pbcount.preprocess.word_sized import WordSized, split_by_size
from pbcount.support.arithmetic import product
from pbcount.support.checks import Check, never

ONE = 1 << 62  # As an alias, a variable that is always true.


class Effort(NamedTuple):
    """How hard to try. Work is counted in steps, so the same input gives the same result.

    Attributes:
        scale: of the techniques' bounds on their steps, where 1 suits a time limit of 10 s.
    """

    check: Check = never
    scale: float = 1.0
    memory_bytes: int = 1 << 62


class Preprocessed(NamedTuple):
    """The original's count is `factor` times that of `problem`."""

    problem: Problem
    factor: int
    extension_stack: ExtensionStack


class PreprocessorState:
    """What each technique takes and changes. It returns whether it has changed anything.

    Attributes:
        weights: the weights of the variables that are left.
        removed: the variables that have been fixed, replaced or eliminated.
        frozen: variables that may be fixed or replaced, but not eliminated.
        aliases: for each variable that was fixed or replaced, the literal that it equals.
        factors: what the removed ones multiply the count by.
        eliminated_in: the rows as elimination last left them.
    """

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.effort = effort
        self.weights = dict(problem.weights)
        self.hidden = problem.hidden
        self.removed: set[int] = set()
        self.frozen: set[int] = set()
        self.aliases: dict[int, int] = {}
        self.factors: list[int] = []
        self.extension_stack = ExtensionStack()
        self.eliminated_in: WordSized | None = None
        self._original = self._rows = problem.rows
        self._sized: WordSized | None = None

    @property
    def rows(self) -> list[Row]:
        return self._rows

    @rows.setter
    def rows(self, rows: list[Row]) -> None:
        if rows != self._rows:
            self._rows, self._sized = rows, None

    @property
    def sized(self) -> WordSized:
        """The rows in native form, which is kept for as long as they stay the same."""
        if self._sized is None:
            self.effort.check()
            self._sized = split_by_size(self._rows, self.weights, self.hidden)
        return self._sized

    @property
    def native(self) -> core.Problem:
        return self.sized.native

    @property
    def is_refuted(self) -> bool:
        return self._rows == [FALSE]

    def steps(self, free: int, per_row: int) -> int:
        return int(self.effort.scale * free) + per_row * len(self._rows)

    def show(self, variables: list[int]) -> None:
        self.hidden, self._sized = self.hidden.difference(variables), None

    def replace_clauses(self, replaced: list[int], added: list[tuple[int, ...]]) -> bool:
        """Take native code's changes, which name rows by their place in `sized.small`."""
        if not replaced and not added:
            return False
        gone, (_, small, large) = set(replaced), self.sized
        kept = [row for place, row in enumerate(small) if place not in gone]
        self.rows = kept + [clause(*literals) for literals in added] + large
        return True

    def finish(self) -> Preprocessed:
        if self.is_refuted:
            extension_stack = ExtensionStack()
            extension_stack.add(0, FALSE)
            return Preprocessed(Problem([]), 0, extension_stack)
        problem = Problem(self._rows, self.weights, self.hidden)
        free = variables_of(self._original) - variables_of(self._rows) - self.removed
        return Preprocessed(
            problem, product([*self.factors, problem.free_weight(free)]), self.extension_stack
        )
