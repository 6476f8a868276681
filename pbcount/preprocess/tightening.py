"""Simplifies each row on its own, by rules that keep its models.

The rules are slack propagation, the saturation and division rules of cutting planes, reasoning
modulo 2 on equalities, and splitting a row that is just a conjunction of binary clauses. A row's
slack is the sum of its coefficients minus its degree. Unlike the native techniques, this works on
coefficients of any size.
"""

from math import gcd

from pbcount.model.problem import FALSE, Row, clause


def tighten_all(rows: list[Row]) -> list[Row]:
    """Tighten every row, except for plain clauses, which need nothing."""
    result: list[Row] = []
    for row in rows:
        if row.degree == 1 and not row.equality and sum(row.coefficients) == len(row.literals):
            result.append(row)
        else:
            result += tighten(row)
    return result


def tighten(row: Row) -> list[Row]:
    """Rows that together have the same models as this one. They may tighten further."""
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
    """Literals that the row forces: InferDecision of Yang and Meel (2024), for rows of any length.

    A literal whose coefficient exceeds the slack must be true. In an equality, one whose
    coefficient exceeds the degree must be false.
    """
    largest = max(row.coefficients)
    terms = zip(row.coefficients, row.literals, strict=True)
    if largest > slack:
        return {literal for coefficient, literal in terms if coefficient > slack}
    if row.equality and largest > row.degree:
        return {-literal for coefficient, literal in terms if coefficient > row.degree}
    return set()


def _divide_equality(row: Row) -> list[Row]:
    """Divide by the gcd of the coefficients, and add the short clauses that follow modulo 2."""
    divisor = gcd(*row.coefficients)
    if row.degree % divisor:
        return [FALSE]
    if divisor > 1:
        row = Row(
            tuple(a // divisor for a in row.coefficients), row.literals, row.degree // divisor, True
        )
    # One or two odd coefficients mean that parity fixes a literal or makes two equivalent.
    odd = [x for a, x in zip(row.coefficients, row.literals, strict=True) if a & 1]
    if len(odd) > 2 or len(odd) == len(row.literals):
        return [row]
    last = odd[-1] if row.degree & 1 else -odd[-1]
    if len(odd) == 1:
        return [row, clause(last)]
    return [row, clause(odd[0], last), clause(-odd[0], -last)]


def _saturate_and_divide(row: Row) -> Row:
    """Cap the coefficients at the degree, and divide by the gcd of those below it.

    The degree is rounded up. A term that reaches the degree satisfies the row alone, so it need not
    be divisible, and just gets the new degree. Thus 5x + 2y + 2z >= 3 becomes 2x + y + z >= 2.
    """
    degree = row.degree
    divisor = gcd(*(a for a in row.coefficients if a < degree)) or degree
    if divisor == 1 and max(row.coefficients) <= degree:
        return row
    smaller = -(-degree // divisor)
    coefficients = tuple(a // divisor if a < degree else smaller for a in row.coefficients)
    return Row(coefficients, row.literals, smaller)


def _split(row: Row) -> list[Row]:
    """Split a row such as `k y + x1 + ... + xk >= k` into the binary clauses `y or xi`.

    This applies if y alone satisfies the row, and all other literals are needed without it. The
    long row joins all the xi to one another in the primal graph, whereas the clauses join them only
    to y.
    """
    if row.coefficients.count(row.degree) != 1:
        return [row]
    guard = row.literals[row.coefficients.index(row.degree)]
    if row.slack - min(row.coefficients) >= row.degree or row.slack < row.degree:
        return [row]
    return [clause(guard, literal) for literal in row.literals if literal != guard]
