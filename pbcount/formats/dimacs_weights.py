"""Reads the DIMACS weights that predate `c p weight`: `w` lines, and miniC2D's `c weights`."""

from typing import NamedTuple

from pbcount.errors import InputError
from pbcount.formats import directives, numerals
from pbcount.formats.builder import Builder
from pbcount.formats.weights import WeightRule


class _Line(NamedTuple):
    name: str
    # The literal's sign: True if it is positive.
    value: bool
    weight: str
    number: int  # The line's number in the file.
    closed: bool  # Whether the line ends with a 0.


class OldWeights:
    """Collects the weights until the file ends, since a `w` line's meaning depends on the rest."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._lines: list[_Line] = []
        self._listed: list[tuple[str, int]] = []

    def take_line(self, words: list[str], line: int) -> None:
        name, value, weight = directives.weight_fields(words)
        self._lines.append(_Line(name, value, weight, line, closed=len(words) == 3))

    def take_list(self, words: list[str], line: int) -> None:
        """miniC2D's list has both weights of every variable, in order."""
        self._listed += [(word, line) for word in words]

    def finish(self, variables: int) -> None:
        if self._builder.weights.rule is WeightRule.IGNORE:
            return
        if self._listed and len(self._listed) != 2 * variables:
            raise InputError(
                f"'c weights' lists {len(self._listed)} numbers, and {variables} variables need "
                f"{2 * variables}",
                line=self._listed[0][1],
            )
        for place, (weight, line) in enumerate(self._listed):
            self._weigh(f"x{place // 2 + 1}", place % 2 == 0, weight, line)
        if self._lines and all(line.value and not line.closed for line in self._lines):
            self._finish_as_cachet(variables)
        else:
            for name, value, weight, line, _ in self._lines:
                self._weigh(name, value, weight, line)

    def _finish_as_cachet(self, variables: int) -> None:
        """Apply `w` lines that have only positive literals and no closing 0, as Cachet's do.

        In Cachet, a weight of -1 means that both literals weigh 1, and both literals of an unlisted
        variable weigh 1/2. d4 writes the same lines, but there they weigh 1. So Cachet's rule is
        used only if some weight is -1.
        """
        marks = {line for line in self._lines if _is_minus_one(line.weight)}
        for line in self._lines:
            for value in (True, False) if line in marks else (True,):
                self._weigh(line.name, value, "1" if line in marks else line.weight, line.number)
        listed = {line.name for line in self._lines}
        unlisted = [name for x in range(1, variables + 1) if (name := f"x{x}") not in listed]
        if marks:
            for name in unlisted:
                self._weigh(name, True, "1/2", self._lines[0].number)
        elif unlisted:
            self._builder.warnings.append(
                f"{len(unlisted)} of the variables have no 'w' line, and weigh 1 and 1 as in d4. "
                "Cachet would give them 1/2 and 1/2"
            )

    def _weigh(self, name: str, value: bool, weight: str, line: int) -> None:
        try:
            self._builder.weights.weigh(name, value, weight, line)
        except InputError as error:
            raise InputError(error.cause, line=line) from None


def _is_minus_one(weight: str) -> bool:
    try:
        return weight[0] == "-" and numerals.rational(weight) == -1
    except InputError:
        return False
