"""Collects a file's literal weights and its multiplier, and fills in the missing weights.

If only one literal of a variable has a weight w, the other weighs 1 - w, or 1 if w is above 1. The
multiplier is a constant factor of the count, which preprocessors such as Arjun write.
"""

import enum
from collections.abc import Callable
from fractions import Fraction

from pbcount.errors import InputError
from pbcount.formats import numerals
from pbcount.model.formula import Formula, annotations_of
from pbcount.support.text import excerpt


class WeightRule(enum.Enum):
    """How to treat a file's weights.

    The first two rules concern a variable with a weight w for only one literal. STANDARD refuses a
    negative w, and gives the other literal 0 if w is 1. YANG_MEEL follows Yang and Meel's counter:
    the other literal weighs 1 - w for any w below 1, and otherwise 1. IGNORE drops all weights.
    """

    STANDARD = enum.auto()
    YANG_MEEL = enum.auto()
    IGNORE = enum.auto()


class Weights:
    def __init__(self, rule: WeightRule) -> None:
        self.rule = rule
        # Each stated weight and its line, by the variable's name and the literal's sign.
        self._given: dict[tuple[str, bool], tuple[Fraction, int]] = {}
        self._multiplier: tuple[Fraction, int] | None = None

    def weigh(self, name: str, value: bool, weight: str, line: int) -> None:
        if self.rule is WeightRule.IGNORE:
            return
        exact = numerals.rational(weight)
        earlier, earlier_line = self._given.setdefault((name, value), (exact, line))
        if earlier != exact:
            raise InputError(f"this literal has another weight on line {earlier_line}", line=line)

    def multiply(self, factor: Fraction, line: int) -> None:
        if self._multiplier is not None:
            raise InputError(f"there is already a multiplier on line {self._multiplier[1]}")
        self._multiplier = (factor, line)

    def apply(self, formula: Formula, find: Callable[[str, int], int]) -> None:
        """Set the formula's weights and multiplier. `find(name, line)` gives a name's variable."""
        for (name, _), (_, line) in self._given.items():
            if (variable := find(name, line)) not in formula.weights:
                if_true, if_false = (self._of(name, x, formula.warnings) for x in (True, False))
                formula.weights[variable] = (if_true, if_false)
        if self._multiplier is not None:
            factor = self._multiplier[0]
            formula.multiplier = factor.numerator if factor.denominator == 1 else factor
        if self.rule is WeightRule.IGNORE:
            drop_weights(formula)

    def _of(self, name: str, value: bool, warnings: list[str]) -> Fraction:
        """A literal's weight: as stated, or else derived from that of the opposite literal."""
        if (name, value) in self._given:
            return self._given[name, value][0]
        other, line = self._given[name, not value]
        if self.rule is WeightRule.YANG_MEEL:
            return 1 - other if other < 1 else Fraction(1)
        if other < 0:
            raise InputError(
                f"one literal of {excerpt(name)} has a negative weight: give both weights",
                line=line,
            )
        if other <= 1:
            return 1 - other
        warnings.append(
            f"line {line}: one literal of {excerpt(name)} weighs more than 1, so the other weighs 1"
        )
        return Fraction(1)


def drop_weights(formula: Formula) -> None:
    """Make the formula unweighted.

    A negative or fractional multiplier cannot be a number of models, so it is dropped too.
    """
    formula.weights = {}
    annotations_of(formula).task = annotations_of(formula).task.replace("w", "")
    if formula.multiplier < 0 or formula.multiplier.denominator != 1:
        formula.multiplier = 1
        formula.warnings.append("the file's multiplier is a weight, so it is left out too")
