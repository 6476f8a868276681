"""Rows with the same terms, or with opposite ones, to at most two."""

from dataclasses import dataclass
from operator import neg

from pbcount.model.problem import FALSE, Row


@dataclass(repr=False, eq=False)
class _Range:
    """What the rows seen so far allow one sum to be."""

    low: int
    high: int


def merge_duplicates(rows: list[Row]) -> list[Row]:
    """Keep the tightest lower and upper bound on each sum. If they meet, that is an equality."""
    ranges: dict[tuple[tuple[int, ...], tuple[int, ...]], _Range] = {}
    # Subsumption sees to duplicate clauses. Here one only matters beside another kind of row.
    others = {_outline(row) for row in rows if row.degree != 1 or row.equality}
    kept = []
    for row in rows:
        if not others or not row.literals or _outline(row) not in others:
            kept.append(row)
            continue
        terms = sorted(zip(row.literals, row.coefficients, strict=True), key=lambda t: abs(t[0]))
        literals, coefficients = zip(*terms, strict=True)
        total = sum(coefficients)
        low, high = row.degree, row.degree if row.equality else total
        if literals[0] < 0:
            literals, low, high = tuple(map(neg, literals)), total - high, total - low
        allowed = ranges.setdefault((coefficients, literals), _Range(0, total))
        allowed.low, allowed.high = max(allowed.low, low), min(allowed.high, high)
    for (coefficients, literals), allowed in ranges.items():
        if allowed.low > allowed.high:
            return [FALSE]
        if allowed.low == allowed.high:
            kept.append(Row(coefficients, literals, allowed.low, True))
            continue
        if allowed.low > 0:
            kept.append(Row(coefficients, literals, allowed.low))
        if allowed.high < sum(coefficients):
            kept.append(Row(coefficients, literals, allowed.high + 1).negation())
    return kept


def _outline(row: Row) -> tuple[int, int]:
    """The same for any two rows with the same literals, or with opposite ones."""
    return len(row.literals), abs(sum(row.literals))
