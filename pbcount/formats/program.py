"""Collects an integer program from the LP and MPS readers, and turns it into a Formula.

"Row" and "column" have their LP meanings here: a constraint `low <= sum <= high`, and a variable.
`Program.finish` makes a formula with one model for each integer solution, in these steps:

- Continuous variables are removed. Only two kinds are accepted: a fixed one, and the slack
  variable with which a writer turns a range into an equality.
- Each row becomes up to two constraints, scaled to whole numbers.
- Each integer gets a finite range, which ranges.py derives from the rows if none is stated.
- Indicator constraints become linear by the big-M encoding, which needs those ranges.
"""

import math
import re
from fractions import Fraction

from pbcount.errors import InputError
from pbcount.formats.auxiliaries import negation
from pbcount.formats.doubles import Bound, Coefficient, Numbers, exactly, is_huge, shifted
from pbcount.formats.ranges import Range, set_ranges
from pbcount.formats.text import legacy_encoding
from pbcount.model.formula import MAX_VARIABLES, Constraint, Formula, Objective, whole_constraint
from pbcount.support.checks import Check, paced
from pbcount.support.number_text import Number
from pbcount.support.text import excerpt


class Column:
    """A variable, with its bounds.

    Attributes:
        line: where it first appears.
        is_presumed_binary: it is an integer for which an MPS file has no bound, so it is 0-1.
    """

    __slots__ = ("high", "is_integer", "is_presumed_binary", "line", "low", "number")

    def __init__(self, number: int, line: int) -> None:
        self.number = number
        self.line = line
        self.low: Bound = 0
        self.high: Bound = math.inf
        self.is_integer = self.is_presumed_binary = False


class Equation:
    """A row, which says `low <= sum <= high`. The objective is stored as a row with no bounds.

    Attributes:
        condition: for an indicator constraint such as `b = 1 -> ROW`, the variable, its value
            and the arrow, which is `->`, `<-` or `<->`.
    """

    __slots__ = ("coefficients", "condition", "high", "line", "low", "name", "variables")

    def __init__(self, name: str, line: int) -> None:
        self.name = name
        self.line = line
        self.coefficients: list[Coefficient] = []
        self.variables: list[int] = []
        self.low: Bound = -math.inf
        self.high: Bound = math.inf
        self.condition: tuple[int, int, str] | None = None

    def constraints(self) -> list[Constraint]:
        """The row as up to two constraints with whole numbers, ignoring any condition."""
        if self.low == math.inf or self.high == -math.inf:
            return [Constraint((), (), ">=", 1)]
        sides = (
            [("=", self.low)] if self.low == self.high else [(">=", self.low), ("<=", self.high)]
        )
        return [
            whole_constraint(self.coefficients, self.variables, relation, bound)
            for relation, bound in sides
            if not isinstance(bound, float)
        ]

    def take_out(self, values: dict[int, tuple[Number, Number]], numbers: Numbers) -> None:
        """Eliminate continuous variables, each given with its lowest and highest value.

        A fixed one shifts the row's bounds. A slack variable turns its equality into a range.
        """
        terms = list(zip(self.coefficients, self.variables, strict=True))
        for a, x in terms:
            if x in values:
                least, most = sorted(exactly(a) * end for end in values[x])
                if least == most:
                    self.low, self.high = shifted(self.low, -most), shifted(self.high, -least)
                else:  # The slack of an equality.
                    side = self.low
                    assert not isinstance(side, float)
                    self.low, self.high = (numbers.other_side(side, -end) for end in (most, least))
        self.coefficients = [a for a, x in terms if x not in values]
        self.variables = [x for _, x in terms if x not in values]


def not_read(section: str, content: str) -> InputError:
    return InputError(
        f"pbcount does not read the section {excerpt(section)}, which has {excerpt(content)}"
    )


class Program:
    """What a reader has found so far.

    Attributes:
        constant: the objective's constant term.
        has_several_objectives: if so, the formula gets no objective.
        unnamed_binaries: how many more 0-1 variables a comment declares. They are in no row.
    """

    def __init__(self, check: Check) -> None:
        self.check = check
        self.numbers = Numbers()
        self.columns: dict[str, Column] = {}
        self.rows: list[Equation] = []
        self.objective: Equation | None = None
        self.constant: Number = 0
        self.sense = "min"
        self.has_several_objectives = False
        self.unnamed_binaries = 0
        self.warnings: list[str] = []

    def column(self, name: str, line: int) -> Column:
        """The variable with this name, which is added if it is new."""
        if (column := self.columns.get(name)) is None:
            if len(self.columns) >= MAX_VARIABLES:
                raise InputError(f"there are more variables than the limit of {MAX_VARIABLES:,}")
            if not name.isascii() and (legacy := re.search("[\udc80-\udcff]", name)):
                raise InputError(legacy_encoding(legacy[0]))
            column = self.columns[name] = Column(len(self.columns) + 1, line)
        return column

    def finish(self) -> Formula:
        if not self.columns and not self.rows:
            raise InputError("the program has no variable and no row")
        if self.has_several_objectives:
            self.objective = None
            self.warnings.append("there are several objectives, so none is used")
        self._remove_continuous()
        self.warnings += self.numbers.warnings()
        formula = Formula(len(self.columns) + self.unnamed_binaries)
        formula.names = {name: column.number for name, column in self.columns.items()}
        formula.warnings = self.warnings
        # The constraints from which ranges may be derived. A row with a huge side is not among
        # them, since its writer may have meant infinity.
        certain: list[Constraint] = []
        for row in paced(self.rows, self.check, 20):
            if row.condition is None:
                formula.constraints += (constraints := row.constraints())
                certain += () if is_huge(row.low) or is_huge(row.high) else constraints
        self._set_ranges(formula, certain)
        for row in paced([row for row in self.rows if row.condition], self.check, 20):
            formula.constraints += _conditional(row, formula)
        if self.objective is not None:
            terms = [
                (exactly(a), (x,))
                for a, x in zip(self.objective.coefficients, self.objective.variables, strict=True)
            ]
            if self.constant or any(self.objective.coefficients):
                formula.objective = Objective((*terms, (self.constant, ())), self.sense)
        return formula

    def _set_ranges(self, formula: Formula, rows: list[Constraint]) -> None:
        stated: dict[int, Range] = {}
        presumed = []
        for name, column in self.columns.items():
            low, high = column.low, 1 if column.is_presumed_binary else column.high
            presumed += [name] * column.is_presumed_binary
            if low == math.inf or high == -math.inf:
                low, high = 1, 0
            if low > high:
                self.warnings.append(f"the lower bound of {excerpt(name)} is above its upper bound")
            if low != 0 or high != 1:
                stated[column.number] = (
                    None if isinstance(low, float) else math.ceil(low),
                    None if isinstance(high, float) else math.floor(high),
                )
        if presumed:
            self.warnings.append(
                f"integers with no line in BOUNDS, such as {excerpt(presumed[0])}, are read as "
                "0-1, as most solvers do"
            )
        lines = [0, *(column.line for column in self.columns.values())]
        set_ranges(formula, stated, rows, lines.__getitem__, self.check)

    def _remove_continuous(self) -> None:
        """Eliminate the continuous variables, and refuse any that is not fixed or a range's slack.

        A variable that is fixed to a whole number stays, as an integer with that one value.
        """
        continuous = {
            column.number: name for name, column in self.columns.items() if not column.is_integer
        }
        if not continuous:
            return
        uses: dict[int, list[Equation]] = {variable: [] for variable in continuous}
        for row in paced([*self.rows, *filter(None, [self.objective])], self.check):
            for variable in uses.keys() & row.variables:
                uses[variable].append(row)
        values = {}
        for variable, name in continuous.items():
            column, rows = self.columns[name], uses[variable]
            low, high = _bounds_with_own_rows(column, rows)
            is_slack = len(rows) == 1 and _is_slack_of_range(name, rows[0])
            if (
                isinstance(low, float)
                or isinstance(high, float)
                or not (low == high or (is_slack and low < high))
            ):
                raise InputError(
                    f"{excerpt(name)} is continuous and not fixed, so its values cannot be "
                    "counted: declare it integer or binary",
                    line=column.line,
                )
            if low == high and low.denominator == 1:
                column.low = column.high = low
                continue
            values[variable] = (low, high)
            if low == high:
                self.warnings.append(
                    f"{excerpt(name)} is fixed to a fraction, and is read as that constant"
                )
        if values:
            self._take_out(values, {row for variable in values for row in uses[variable]})

    def _take_out(self, values: dict[int, tuple[Number, Number]], rows: set[Equation]) -> None:
        """Eliminate these variables from the rows that use them, and renumber the others."""
        if objective := self.objective:
            terms = zip(objective.coefficients, objective.variables, strict=True)
            self.constant += sum(exactly(a) * values[x][0] for a, x in terms if x in values)
        for row in rows:
            row.take_out(values, self.numbers)
        self.columns = {
            name: column for name, column in self.columns.items() if column.number not in values
        }
        new = {column.number: number for number, column in enumerate(self.columns.values(), 1)}
        for column in self.columns.values():
            column.number = new[column.number]
        for row in paced([*self.rows, *filter(None, [objective])], self.check):
            row.variables = [new[variable] for variable in row.variables]
            if row.condition:
                row.condition = (new.get(row.condition[0], 0), *row.condition[1:])


def _is_slack_of_range(name: str, row: Equation) -> bool:
    """Whether the variable has the name that CPLEX, Gurobi or GLPK gives to a range's slack.

    They write a range as an equality with a bounded slack variable.
    """
    is_named = name == f"Rg{row.name}" or re.fullmatch("~r_[0-9]+", name) is not None
    return is_named and row.low == row.high and not isinstance(row.low, float)


def _bounds_with_own_rows(column: Column, rows: list[Equation]) -> tuple[Bound, Bound]:
    """The variable's bounds, tightened by the rows in which it is the only variable."""
    low, high = column.low, column.high
    for row in rows:
        if (
            len(row.variables) == 1
            and row.condition is None
            and (a := exactly(row.coefficients[0]))
        ):
            ends = [
                side * (1 if a > 0 else -1) if isinstance(side, float) else Fraction(side) / a
                for side in (row.low, row.high)
            ]
            low, high = max(low, ends[a < 0]), min(high, ends[a > 0])
    return low, high


def _conditional(row: Equation, formula: Formula) -> list[Constraint]:
    """Encode an indicator constraint, with the least big M that the variables' ranges allow."""
    assert row.condition
    variable, value, arrow = row.condition
    low, high = formula.integers.get(variable, (0, 1))
    if not variable or low < 0 or high > 1:
        raise InputError(
            f"the indicator of {excerpt(row.name)} is not a binary variable", line=row.line
        )
    constraints = row.constraints()
    # Each case is a value of the indicator, and a constraint that must hold at that value.
    cases = [(value, constraint) for constraint in constraints if arrow != "<-"]
    if arrow != "->":
        if len(constraints) != 1 or constraints[0].relation == "=":
            raise InputError(
                f"only an inequality can imply an indicator, and {excerpt(row.name)} is none",
                line=row.line,
            )
        cases.append((1 - value, negation(constraints[0])))
    result = []
    for when, (coefficients, variables, relation, bound) in cases:
        for sign in (1, -1) if relation == "=" else (1 if ">" in relation else -1,):
            terms = tuple(sign * a for a in coefficients)
            needed = sign * bound + ("=" not in relation)
            least = sum(
                a * formula.integers.get(x, (0, 1))[a < 0]
                for a, x in zip(terms, variables, strict=True)
            )
            big_m = max(0, needed - least)
            extra, needed = (-big_m, needed - big_m) if when else (big_m, needed)
            result.append(Constraint((*terms, extra), (*variables, variable), ">=", needed))
    return result
