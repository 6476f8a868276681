"""What a caller assumes of a formula's variables, as constraints."""

from collections.abc import Iterable, Mapping
from typing import Any

from pbcount.errors import InputError
from pbcount.model.formula import Formula, find_variable, whole_number

# Literals that are true, or each variable's value, as `models` and the rows of `sample` have them.
Assumptions = Iterable[int | str] | Mapping[Any, int]


def assume(formula: Formula, assumptions: Assumptions) -> None:
    """Add a constraint for each assumption."""
    if isinstance(assumptions, str) and find_variable(formula, assumptions.removeprefix("~")):
        assumptions = [assumptions]
    if (values := _values(assumptions)) is None:
        formula.add_clauses([literal] for literal in assumptions)
        return
    for key, given in values:
        literal, value = formula.literal(key), whole_number(given, f"the value of {key!r}")
        if literal in formula.integers:
            formula.add_constraint([(1, literal)], "=", value)
        elif value in (0, 1):
            formula.add_clauses([[literal if value else -literal]])
        else:
            raise InputError(f"the value of {key!r} must be 0 or 1, not {given!r}")


def _values(assumptions: Any) -> list[tuple[int | str, Any]] | None:
    """A pandas Series is a mapping if it has numbers under names, and else a list of literals."""
    if not hasattr(assumptions, "items"):
        return None
    pairs = list(assumptions.items())
    by_name = all(isinstance(key, str) and not isinstance(value, str) for key, value in pairs)
    return pairs if by_name or isinstance(assumptions, Mapping) else None
