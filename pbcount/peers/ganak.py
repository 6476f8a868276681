"""The CNF route: PBLib's encoding, counted by Ganak. `python -m pbcount.peers.ganak FILE`.

It needs the `ganak` extra. It ignores weights, and projects the encoding's variables away.
"""

import sys

from pbcount.errors import PbcountError
from pbcount.exact import to_text
from pbcount.formats import WeightRule, parse, read_argument
from pbcount.formula import Formula
from pbcount.problem import to_rows, variables_of

_LARGEST_SUM = 2**62


def count(formula: Formula) -> int:
    try:
        import pyganak
        from pypblib import pblib
    except ImportError:
        raise PbcountError(
            'this needs the ganak extra: pip install ".[ganak]" in a clone'
        ) from None

    rows, variables = to_rows(formula)
    encoder = pblib.Pb2cnf(pblib.PBConfig())
    clauses: list[list[int]] = []
    top = variables
    inequalities = list(rows)
    inequalities += [row._replace(degree=row.degree + 1).negation() for row in rows if row.equality]
    for row in inequalities:
        if row.slack < 0:
            return 0
        if row.degree <= 0:
            continue
        if min(row.coefficients) >= row.degree:
            clauses.append(list(row.literals))
            continue
        if sum(row.coefficients) >= _LARGEST_SUM:
            raise PbcountError("a constraint is too large for PBLib's 64-bit integers")
        encoded: list[list[int]] = []
        last = encoder.encode_geq(
            list(row.coefficients), list(row.literals), row.degree, encoded, top + 1
        )
        top = max(top, last, *(abs(literal) for clause in encoded for literal in clause))
        clauses += encoded

    shown = set(range(1, variables + 1)) if formula.projection is None else formula.projection
    used = variables_of(rows) & shown
    counter = pyganak.Counter()
    counter.new_vars(top + 1)
    # One fixed variable keeps the projection from being empty, which Ganak takes for none.
    counter.add_clauses([*clauses, [top + 1]])
    counter.set_sampling_set([*sorted(used), top + 1])
    return int(counter.count()) << len(shown) - len(used)


if __name__ == "__main__":
    try:
        print(f"s mc {to_text(count(parse(*read_argument(sys.argv[1]), WeightRule.IGNORE)))}")
    except PbcountError as error:
        sys.exit(str(error))
