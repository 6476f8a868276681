"""A Formula to strict linear OPB: `xN` variables, no negated literals, and only `>=` and `=`.

Weights and the projection go into comments, in the form that Yang and Meel's counter reads. So does
a multiplier, in Arjun's form.
"""

from collections.abc import Iterable
from fractions import Fraction

from pbcount.exact import decimal_ends, to_decimal_text, to_text
from pbcount.formula import Formula
from pbcount.problem import Row, to_rows


def _signed(value: int) -> str:
    return to_text(value) if value < 0 else "+" + to_text(value)


def _row_line(row: Row) -> str:
    terms, bound = [], row.degree
    for coefficient, literal in zip(row.coefficients, row.literals, strict=True):
        terms.append(f"{_signed(coefficient if literal > 0 else -coefficient)} x{abs(literal)} ")
        bound -= coefficient if literal < 0 else 0
    return f"{''.join(terms)}{'=' if row.equality else '>='} {to_text(bound)} ;"


def _weight(value: Fraction) -> str:
    return to_decimal_text(value) if decimal_ends(value) else to_text(value)


def _multiplier(value: int | Fraction) -> str:
    """A large power of two stays a power, since a number may have only so many digits."""
    twos = (value.numerator & -value.numerator).bit_length() - 1
    return to_text(value) if twos < 64 else f"{to_text(Fraction(value, 1 << twos))}*2**{twos}"


def to_opb(formula: Formula, comments: Iterable[str] = ()) -> str:
    rows, variables = to_rows(formula)
    lines = [f"* #variable= {variables} #constraint= {len(rows)}"]
    lines += [f"* {comment}" for comment in comments]
    lines += [f"* x{number} is {name!a}" for name, number in formula.names.items()]
    if formula.multiplier != 1:
        lines.append(f"* MUST MULTIPLY BY {_multiplier(formula.multiplier)}")
    if formula.projection is not None:
        lines.append(" ".join(["* p show", *map(str, sorted(formula.projection)), "0"]))
    for variable, (if_true, if_false) in sorted(formula.weights.items()):
        lines += [f"* w {variable} {_weight(if_true)}", f"* w -{variable} {_weight(if_false)}"]
    for row in rows:
        # The strict grammar has no empty sum.
        lines.append(("+0 x1 " if variables and not row.literals else "") + _row_line(row))
    return "\n".join(lines) + "\n"
