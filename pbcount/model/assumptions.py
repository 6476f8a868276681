"""Turns a caller's assumptions about a formula's variables into constraints."""

from collections.abc import Iterable, Mapping
from typing import Any

from pbcount.errors import InputError
from pbcount.model.formula import Formula, find_variable, whole_number

# Either literals that are true, or a value for each of some variables. A model from `models` or
# `sample` has the second form.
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
    """The (variable, value) pairs, or None if the assumptions are a list of literals.

    A pandas Series counts as a mapping if it holds numbers under names, and otherwise as a list.
    """
    if not hasattr(assumptions, "items"):
        return None
    pairs = list(assumptions.items())
    by_name = all(isinstance(key, str) and not isinstance(value, str) for key, value in pairs)
    return pairs if by_name or isinstance(assumptions, Mapping) else None
