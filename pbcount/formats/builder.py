"""What every dialect's reader fills in, and the rules that turn it into a Formula."""

import itertools
import re
from collections.abc import Callable

from pbcount.errors import InputError
from pbcount.formats import numerals
from pbcount.formats.auxiliaries import FIRST_HELPER, Auxiliaries
from pbcount.formats.weights import WeightRule, Weights
from pbcount.model.formula import (
    MAX_VARIABLES,
    Constraint,
    Formula,
    Objective,
    annotations_of,
)
from pbcount.support.checks import Check, paced
from pbcount.support.number_text import Number
from pbcount.support.text import excerpt

# Changes the finished formula. It is given what finds the variable for a name on a line.
Annotation = Callable[[Formula, Callable[[str, int], int]], None]

NUMBERED = re.compile(r"x([1-9][0-9]{0,17})")
_FIRST_NAMED = 10**18
_TOO_MANY = f"there are more variables than the limit of {MAX_VARIABLES:,}"


class Builder:
    """Collects a file's statements.

    While reading, `xN` has the number N, and other names and helper variables have numbers from
    ranges of their own. `finish` closes the gaps, which costs nothing in a regular file.
    """

    def __init__(self, rule: WeightRule, check: Check) -> None:
        self.check = check
        self.declared_variables: int | None = None
        self.declared_constraints: int | None = None
        self.constraints: list[Constraint] = []
        self.numbers: dict[str, int] = {}
        self.warnings: list[str] = []
        self.helpers = Auxiliaries()
        self.weights = Weights(rule)
        self.stated_total: int | None = None
        self.objective: Objective | None = None
        self.objective_units: dict[str, Number] = {"scale": 1, "offset": 0}  # As SCIP states them.
        self.declared_integers: dict[str, int] = {}  # With the line of each.
        self.annotations: list[Annotation] = []
        self._shown: dict[bool, dict[str, int]] = {}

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

    def add(self, parts: list[Constraint]) -> None:
        """Take one of the file's constraints, which may need several of ours."""
        self.constraints.append(parts[0])
        self.helpers.definitions += parts[1:]

    def show(self, names: list[str], line: int, as_support: bool = False) -> None:
        """An `ind` line gives an independent support, which is the projection if no other is."""
        self._shown.setdefault(as_support, {}).update(dict.fromkeys(names, line))

    def finish(self) -> Formula:
        self._use_stated_total()
        self._use_objective_units()
        if (
            self.declared_variables is None
            and not self.constraints
            and not self.helpers.definitions
        ):
            raise InputError("there is no header and no constraint, so this is not a formula")
        if self.declared_constraints not in (None, len(self.constraints)):
            self.warnings.append(
                f"the header declares {self.declared_constraints} constraints, "
                f"and the file has {len(self.constraints)}"
            )
        regular = self._regular_variables()
        extra = sorted(number for number in self.numbers.values() if number > regular)
        extra += range(FIRST_HELPER, FIRST_HELPER + self.helpers.count)
        if regular + len(extra) > MAX_VARIABLES:
            raise InputError(_TOO_MANY)
        formula = Formula(regular + len(extra))
        formula.constraints = self.constraints + self.helpers.definitions
        formula.warnings = self.warnings
        formula.objective = self.objective
        annotations_of(formula).auxiliaries = frozenset(
            range(formula.variables, 0, -1)[: self.helpers.count]
        )
        if extra:
            self._renumber(formula, dict(zip(extra, range(regular + 1, 1 << 62), strict=False)))

        def find(name: str, line: int) -> int:
            match = NUMBERED.fullmatch(name)
            if match and int(match[1]) <= regular:
                return int(match[1])
            if name not in self.numbers:
                raise InputError(f"{excerpt(name)} is not a variable of the formula", line=line)
            return formula.names.get(name, self.numbers[name])

        self.weights.apply(formula, find)
        for annotate in self.annotations:
            annotate(formula, find)
        if self.declared_integers:
            from pbcount.formats.int_lines import declare_integers

            truths = {abs(literal) for literal in self.helpers.truths}
            declared = self.declared_integers.items()
            declare_integers(
                formula,
                {find(x, line): (line, self.numbers[x] in truths) for x, line in declared},
                self.check,
            )
        if self._shown:
            shown = self._shown[min(self._shown)]
            formula.projection = frozenset(find(name, line) for name, line in shown.items())
            if len(self._shown) > 1:
                self.warnings.append("there are both 'show' and 'ind' lines: ignoring 'ind'")
            if not shown:
                self.warnings.append("the projection set is empty, so the count is 0 or 1")
        return formula

    def _use_objective_units(self) -> None:
        """SCIP writes whole numbers to minimise. Its objective is scale * (those + offset)."""
        scale, offset = self.objective_units["scale"], self.objective_units["offset"]
        if scale and (offset or (self.objective and scale != 1)):
            terms, sense = self.objective or ((), "min")
            sense = sense if scale > 0 else {"min": "max", "max": "min"}[sense]
            scaled = tuple((scale * a, factors) for a, factors in (*terms, (offset, ())))
            self.objective = Objective(scaled, sense)

    def _use_stated_total(self) -> None:
        """SCIP states how many variables there are, and numbers them from x0 or from x1."""
        total, used = self.stated_total, len(self.numbers)
        if total is None or total == used or self.declared_variables not in (None, total):
            return
        if total > MAX_VARIABLES:
            raise InputError(_TOO_MANY)
        if total < used or (self.helpers.count and self.declared_variables is None):
            # SCIP's total includes a variable of its own for each product.
            self.warnings.append(f"a comment states {total} variables, and {used} names appear")
            return
        self.declared_variables = total
        first = 0 if "x0" in self.numbers else 1
        if any(number > total for number in self.numbers.values()):
            unused = (name for x in itertools.count(first) if (name := f"x{x}") not in self.numbers)
            for name in itertools.islice(unused, total - used):
                self.variable(name)
            self.declared_variables = None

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
            for coefficients, literals, relation, bound in paced(formula.constraints, self.check)
        ]
        if self.objective:
            terms = ((a, tuple(map(new.get, xs, xs))) for a, xs in self.objective.terms)
            formula.objective = self.objective._replace(terms=tuple(terms))
