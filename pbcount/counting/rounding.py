"""Rows that are too large for a machine word, between two problems that are not.

Rounded down, the rows lose models, and rounded up they gain some. Unless a model comes within a
hair of a bound, the two have the same count, and then that is the count.
"""

from pbcount.model.problem import FALSE, Problem, Row, variables_of
from pbcount.native import core


def rounded(problem: Problem, up: bool) -> Problem:
    rows = []
    for row in problem.rows:
        if max(sum(row.coefficients), abs(row.degree)) < core.SUM_LIMIT:
            rows.append(row)
        elif not row.equality:
            rows.append(_rounded(row, up))
        elif up:
            at_least = row._replace(equality=False)
            at_most = at_least._replace(degree=row.degree + 1).negation()
            rows += [_rounded(at_least, up), _rounded(at_most, up)]
        else:
            rows.append(FALSE)
    # A variable whose coefficients have all become 0 is still a variable.
    lost = variables_of(problem.rows) - variables_of(rows)
    rows += [Row((1,), (variable,), 0) for variable in sorted(lost)]
    return Problem(rows, problem.weights, problem.hidden)


def _rounded(row: Row, up: bool) -> Row:
    shift = (4 * max(sum(row.coefficients), abs(row.degree)) // core.SUM_LIMIT).bit_length()
    smaller = (-(-a >> shift) if up else a >> shift for a in row.coefficients)
    terms = {literal: a for a, literal in zip(smaller, row.literals, strict=True) if a}
    return Row(tuple(terms.values()), tuple(terms), -(-row.degree >> shift))
