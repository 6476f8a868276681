"""What every dialect's reader fills in, and the rules that turn it into a Formula."""

import enum
import re
from fractions import Fraction

from pbcount.errors import InputError, excerpt
from pbcount.formats import numerals
from pbcount.formula import MAX_VARIABLES, Constraint, Formula

NUMBERED = re.compile(r"x([1-9][0-9]{0,17})")
_FIRST_NAMED = 10**18
_FIRST_HELPER = 2 * 10**18
_TOO_MANY = f"there are more variables than the limit of {MAX_VARIABLES:,}"


class WeightRule(enum.Enum):
    """What to make of a file's weights. The first two differ when only one literal has a weight."""

    STANDARD = enum.auto()
    YANG_MEEL = enum.auto()
    IGNORE = enum.auto()


class Builder:
    """Collects a file's statements.

    While reading, `xN` has the number N, and other names and helper variables have numbers from
    ranges of their own. `finish` closes the gaps, which costs nothing in a regular file.
    """

    def __init__(self, rule: WeightRule) -> None:
        self.rule = rule
        self.declared_variables: int | None = None
        self.declared_constraints: int | None = None
        self.constraints: list[Constraint] = []
        self.numbers: dict[str, int] = {}
        self.warnings: list[str] = []
        self._definitions: list[Constraint] = []
        self._helpers = 0
        self._products: dict[frozenset[int], int] = {}
        self._weights: dict[tuple[str, bool], tuple[Fraction, int]] = {}
        self._shown: dict[str, int] | None = None

    def declare(self, variables: str, constraints: str | None) -> None:
        count = numerals.integer(variables)
        if count < 0:
            raise InputError("the header's number of variables is negative")
        if count > MAX_VARIABLES:
            raise InputError(_TOO_MANY)
        if self.declared_variables not in (None, count):
            raise InputError("a second header gives another number of variables")
        self.declared_variables = count
        if constraints is not None and len(constraints) < 19:
            self.declared_constraints = numerals.integer(constraints)

    def variable(self, name: str) -> int:
        number = self.numbers.get(name)
        if number is None:
            if len(self.numbers) >= MAX_VARIABLES:
                raise InputError(_TOO_MANY)
            match = NUMBERED.fullmatch(name)
            number = int(match[1]) if match else _FIRST_NAMED + len(self.numbers)
            self.numbers[name] = number
        return number

    def product(self, literals: list[int]) -> int:
        """A literal that is true exactly when all of these are."""
        factors = frozenset(literals)
        if len(factors) == 1:
            return literals[0]
        if factors not in self._products:
            helper = self._products[factors] = self._new_helper()
            for literal in sorted(factors):
                self._define(-helper, literal)
            self._define(helper, *(-literal for literal in sorted(factors)))
        return self._products[factors]

    def parity(self, literals: list[int], odd: bool) -> None:
        """Require an odd or an even number of true literals, through a chain of helpers."""
        if not literals:
            self._definitions.append(Constraint((), (), "=", int(odd)))
            return
        total = literals[0]
        for literal in literals[1:]:
            before, total = total, self._new_helper()
            self._define(-total, before, literal)
            self._define(-total, -before, -literal)
            self._define(total, -before, literal)
            self._define(total, before, -literal)
        self._define(total if odd else -total)

    def weigh(self, name: str, value: bool, weight: str, line: int) -> None:
        if self.rule is WeightRule.IGNORE:
            return
        exact = numerals.rational(weight)
        earlier, earlier_line = self._weights.setdefault((name, value), (exact, line))
        if earlier != exact:
            raise InputError(f"this literal has another weight on line {earlier_line}")

    def show(self, names: list[str], line: int) -> None:
        if self._shown is None:
            self._shown = {}
        self._shown.update(dict.fromkeys(names, line))

    def finish(self) -> Formula:
        if self.declared_variables is None and not self.constraints and not self._definitions:
            raise InputError("there is no header and no constraint, so this is not a formula")
        if self.declared_constraints not in (None, len(self.constraints)):
            self.warnings.append(
                f"the header declares {self.declared_constraints} constraints, "
                f"and the file has {len(self.constraints)}"
            )
        regular = self._regular_variables()
        extra = sorted(number for number in self.numbers.values() if number > regular)
        extra += range(_FIRST_HELPER, _FIRST_HELPER + self._helpers)
        if regular + len(extra) > MAX_VARIABLES:
            raise InputError(_TOO_MANY)
        formula = Formula(regular + len(extra))
        formula.constraints = self.constraints + self._definitions
        formula.warnings = self.warnings
        if extra:
            self._renumber(formula, dict(zip(extra, range(regular + 1, 1 << 62), strict=False)))

        def find(name: str, line: int) -> int:
            match = NUMBERED.fullmatch(name)
            if match and int(match[1]) <= regular:
                return int(match[1])
            if name not in self.numbers:
                raise InputError(f"{excerpt(name)} is not a variable of the formula", line=line)
            return formula.names.get(name, self.numbers[name])

        for (name, _), (_, line) in self._weights.items():
            if (variable := find(name, line)) not in formula.weights:
                formula.weights[variable] = (self._weight(name, True), self._weight(name, False))
        if self._shown is not None:
            formula.projection = frozenset(find(name, line) for name, line in self._shown.items())
            if not self._shown:
                self.warnings.append("the projection set is empty, so the count is 0 or 1")
        return formula

    def _new_helper(self) -> int:
        self._helpers += 1
        return _FIRST_HELPER + self._helpers - 1

    def _define(self, *literals: int) -> None:
        self._definitions.append(Constraint((1,) * len(literals), literals, ">=", 1))

    def _regular_variables(self) -> int:
        """The N for which x1 to xN are all variables, whether they are used or not."""
        declared, used = self.declared_variables, len(self.numbers)
        highest = max(self.numbers.values(), default=0)
        if highest >= _FIRST_NAMED:
            if declared not in (None, used):
                self.warnings.append(
                    f"the header declares {declared} variables, and {used} names appear: "
                    "counting over those that appear"
                )
            return 0
        if declared is not None:
            if highest > declared:
                self.warnings.append(
                    f"the header declares {declared} variables, and x{highest} appears: "
                    "counting over the declared ones and those that appear"
                )
            return declared
        if highest == used:
            return used
        self.warnings.append(
            f"there is no header, and only {used} of x1 to x{highest} appear: "
            "counting over those that appear"
        )
        return 0

    def _renumber(self, formula: Formula, new: dict[int, int]) -> None:
        for name, number in self.numbers.items():
            if new.get(number, number) != number:
                formula.names[name] = new[number]
        new.update({-old: -number for old, number in new.items()})
        formula.constraints = [
            Constraint(coefficients, tuple(map(new.get, literals, literals)), relation, bound)
            for coefficients, literals, relation, bound in formula.constraints
        ]

    def _weight(self, name: str, value: bool) -> Fraction:
        if (name, value) in self._weights:
            return self._weights[name, value][0]
        other, line = self._weights[name, not value]
        if self.rule is WeightRule.YANG_MEEL:
            return 1 - other if other < 1 else Fraction(1)
        if other < 0:
            raise InputError(
                f"one literal of {excerpt(name)} has a negative weight: give both weights",
                line=line,
            )
        if other <= 1:
            return 1 - other
        self.warnings.append(
            f"line {line}: one literal of {excerpt(name)} weighs more than 1, so the other weighs 1"
        )
        return Fraction(1)
