"""Reads the comments that GLPK, lp_solve and OR-Tools put into their LP and MPS files.

These writers leave things out of the file proper, or use signs of their own: an objective's
constant, its sense, or variables that are in no constraint. Their comments identify the writer and
often give what is missing, so the program can be corrected after it has been read.
"""

import re

from pbcount.errors import InputError
from pbcount.formats.doubles import exactly
from pbcount.formats.program import Program
from pbcount.model.formula import MAX_VARIABLES

_NUMBER = r"([+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?)"
_GLPK_CONSTANT = re.compile(rf"\\\*\s*constant term\s*=\s*{_NUMBER}\s*\*\\")
_LP_SOLVE_META = re.compile(r"\*<meta (\w+)='?([^'>]*)'?>")
_FIELD = re.compile(r"[\\*]\s*([A-Za-z-]+)\s*:\s*(.*?)\s*")


class SolverComments:
    """Takes each comment line of a file, and then amends the program that was read from it."""

    def __init__(self) -> None:
        self._fields: dict[str, str] = {}
        self._meta: dict[str, str] = {}
        self._is_from_or_tools = False
        self._constant: str | None = None

    def take(self, comment: str) -> None:
        comment = comment.strip()[:200]
        self._is_from_or_tools |= "MPModelProtoExporter" in comment
        if constant := _GLPK_CONSTANT.match(comment):
            self._constant = constant[1]
        elif meta := _LP_SOLVE_META.match(comment):
            self._meta.setdefault(meta[1], meta[2])
        elif field := _FIELD.fullmatch(comment):
            self._fields.setdefault(field[1], field[2])

    def amend(self, program: Program) -> None:
        if self._constant:
            program.constant += exactly(program.numbers[self._constant])
        if self._fields.get("Format", "").endswith(" MPS") and "Non-zeros" in self._fields:
            program.constant *= -1  # GLPK writes the constant itself, and the others its negative.
        if self._meta.get("creator", "").startswith("lp_solve"):
            self._amend_lp_solve(program)
        if self._is_from_or_tools:
            self._amend_or_tools(program)

    def _amend_lp_solve(self, program: Program) -> None:
        columns = program.columns.values()
        if self._meta.get("origsense") != "MAX":
            program.constant *= -1  # lp_solve negates the constant only when it maximises.
        elif program.sense == "min" and program.objective:
            # Fixed MPS can only minimise, so lp_solve has negated the objective's terms.
            program.sense = "max"
            program.objective.coefficients = [-exactly(a) for a in program.objective.coefficients]
        # A variable in no row is written only in BOUNDS, where nothing marks it as an integer.
        are_integers = _whole(self._meta.get("integers")) == _whole(self._meta.get("columns")) > 0
        for column in columns:
            column.is_integer |= are_integers
            column.is_presumed_binary = False
        _warn_of_missing(program, _whole(self._meta.get("columns")) - len(columns))

    def _amend_or_tools(self, program: Program) -> None:
        """Restore the 0-1 variables that are in no row, which OR-Tools leaves out of LP files.

        The comment at the top of its files still counts them.
        """
        columns = program.columns.values()
        binaries = sum(x.is_integer and -1 < x.low <= 0 and 1 <= x.high < 2 for x in columns)
        program.unnamed_binaries = max(0, _whole(self._fields.get("Binary")) - binaries)
        if len(columns) + program.unnamed_binaries > MAX_VARIABLES:
            raise InputError(f"there are more variables than the limit of {MAX_VARIABLES:,}")
        if program.unnamed_binaries:
            program.warnings.append(
                f"the header has {program.unnamed_binaries} more binary variables than the file "
                "names: each is counted, and doubles the count"
            )
        has_constant = "Constant" in program.columns and not program.columns["Constant"].is_integer
        present = len(columns) - has_constant + program.unnamed_binaries
        _warn_of_missing(program, _whole(self._fields.get("Variables")) - present)


def _whole(text: str | None) -> int:
    """The count that a comment's field states, or 0 if it is missing or malformed."""
    return int(text) if text and re.fullmatch("[0-9]{1,18}", text) else 0


def _warn_of_missing(program: Program, missing: int) -> None:
    if missing > 0:
        program.warnings.append(
            f"the header has {missing} more variables than the file names: their ranges are not "
            "known, so they are not counted"
        )
