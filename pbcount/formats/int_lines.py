"""The variables of `int a, b;` lines. Some files mean 0-1 by them, and others any integer."""

from pbcount.errors import InputError
from pbcount.formats.ranges import Range, own_bounds, set_ranges
from pbcount.model.formula import Formula, labels_of
from pbcount.support.checks import Check
from pbcount.support.text import excerpt


def declare_integers(formula: Formula, declared: dict[int, tuple[int, bool]], check: Check) -> None:
    """A variable is an integer if a bound of its own goes beyond 0 and 1. It then starts from 0,
    unless it has a lower bound of its own.

    `declared` has each variable's line, and whether the reader has taken it to be true or false.
    """
    ranges: dict[int, Range] = {}
    lows: dict[int, int] = {}
    for variable, low, high in own_bounds(formula.constraints):
        if variable in declared:
            if low is not None:
                lows[variable] = max(low, lows.get(variable, low))
            if any(end is not None and end not in (0, 1) for end in (low, high)):
                ranges[variable] = (0, None)
    truths = {-x for constraint in formula.constraints for x in constraint.literals if x < 0}
    for _, factors in formula.objective.terms if formula.objective else ():
        truths.update(abs(x) for x in factors if x < 0 or len(factors) > 1)
    for variable in ranges:
        ranges[variable] = (lows.get(variable, 0), None)
        line, is_truth = declared[variable]
        if is_truth or variable in truths or variable in formula.weights:
            raise InputError(
                f"{excerpt(labels_of(formula, [variable])[0])} is an integer, so it cannot be "
                "negated, weighted, or part of a product, a parity or an implication",
                line=line,
            )
    for line in sorted({line for x, (line, _) in declared.items() if x not in ranges}):
        formula.warnings.append(
            f"line {line}: 'int' variables with no other bounds are read as 0-1"
        )
    set_ranges(formula, ranges, formula.constraints, lambda variable: declared[variable][0], check)
