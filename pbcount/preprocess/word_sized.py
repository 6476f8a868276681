"""The rows that native code can take. Leaving the others out only weakens what it infers."""

from pbcount.native import core
from pbcount.problem import Row

_LIMIT = 1 << 61


def split_by_size(rows: list[Row]) -> tuple[core.Problem, list[Row], list[Row]]:
    """A native problem, the rows in it, and the rows that are too large for it."""
    try:
        return core.Problem(rows, {}, ()), rows, []
    except core.Declined:
        small: list[Row] = []
        large: list[Row] = []
        for row in rows:
            (small if max(sum(row.coefficients), abs(row.degree)) < _LIMIT else large).append(row)
        return core.Problem(small, {}, ()), small, large
