"""What can be learnt from one row alone: saturation, division by the gcd, and forced literals.

This works on coefficients of any size.
"""

from math import gcd

from pbcount.model.problem import FALSE, Row, clause


def tighten_all(rows: list[Row]) -> list[Row]:
    result: list[Row] = []
    for row in rows:
        if row.degree == 1 and not row.equality and sum(row.coefficients) == len(row.literals):
            result.append(row)
        else:
            result += tighten(row)
    return result


def tighten(row: Row) -> list[Row]:
    """Rows with the same models as this one."""
    slack = row.slack
    if slack < 0 or (row.equality and row.degree < 0):
        return [FALSE]
    if not row.literals or (not row.equality and row.degree <= 0):
        return []
    forced = _forced_literals(row, slack)
    if forced:
        terms = list(zip(row.coefficients, row.literals, strict=True))
        free = [term for term in terms if term[1] not in forced and -term[1] not in forced]
        degree = row.degree - sum(a for a, literal in terms if literal in forced)
        rest = Row(tuple(a for a, _ in free), tuple(x for _, x in free), degree, row.equality)
        return [*map(clause, sorted(forced)), rest]
    return _divide_equality(row) if row.equality else _split(_saturate_and_divide(row))


def _forced_literals(row: Row, slack: int) -> set[int]:
    """InferDecision, for any number of terms: a term above the slack must be true.

    In an equality, a term above the degree must be false.
    """
    largest = max(row.coefficients)
    terms = zip(row.coefficients, row.literals, strict=True)
    if largest > slack:
        return {literal for coefficient, literal in terms if coefficient > slack}
    if row.equality and largest > row.degree:
        return {-literal for coefficient, literal in terms if coefficient > row.degree}
    return set()


def _divide_equality(row: Row) -> list[Row]:
    divisor = gcd(*row.coefficients)
    if row.degree % divisor:
        return [FALSE]
    if divisor > 1:
        row = Row(
            tuple(a // divisor for a in row.coefficients), row.literals, row.degree // divisor, True
        )
    # With one or two odd coefficients, the row modulo 2 fixes a literal or ties two together.
    odd = [x for a, x in zip(row.coefficients, row.literals, strict=True) if a & 1]
    if len(odd) > 2 or len(odd) == len(row.literals):
        return [row]
    last = odd[-1] if row.degree & 1 else -odd[-1]
    if len(odd) == 1:
        return [row, clause(last)]
    return [row, clause(odd[0], last), clause(-odd[0], -last)]


def _saturate_and_divide(row: Row) -> Row:
    """No term needs to exceed the degree. Those that reach it need not share the divisor."""
    degree = row.degree
    divisor = gcd(*(a for a in row.coefficients if a < degree)) or degree
    if divisor == 1 and max(row.coefficients) <= degree:
        return row
    smaller = -(-degree // divisor)
    coefficients = tuple(a // divisor if a < degree else smaller for a in row.coefficients)
    return Row(coefficients, row.literals, smaller)


def _split(row: Row) -> list[Row]:
    """`k y + x1 + ... + xk >= k` is k binary clauses, which tie far less of a formula together."""
    if row.coefficients.count(row.degree) != 1:
        return [row]
    escape = row.literals[row.coefficients.index(row.degree)]
    if row.slack - min(row.coefficients) >= row.degree or row.slack < row.degree:
        return [row]
    return [clause(escape, literal) for literal in row.literals if literal != escape]
