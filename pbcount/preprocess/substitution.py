"""Takes fixed and equivalent variables out of the rows, and keeps account of their weights."""

from pbcount.model.problem import FALSE, Row, clause, make_row
from pbcount.preprocess.state import ONE, Draft
from pbcount.support.memory import paced


def substitute(draft: Draft, units: list[int], pairs: list[tuple[int, int]]) -> bool:
    """Make these literals true and these pairs equal. Returns whether there were any."""
    if not units and not pairs:
        return False
    true, touched = set(units), set(map(abs, units))
    # If one of a pair has been fixed, the next round's propagation fixes the other.
    same = _representatives([p for p in pairs if touched.isdisjoint(map(abs, p))], draft.hidden)
    if same is None:
        draft.rows = [FALSE]
        return True
    for literal in units:
        draft.factors.append(_take_weights(draft, literal)[0])
        draft.repairs.add(abs(literal), clause(literal))
        draft.aliases[abs(literal)] = ONE if literal > 0 else -ONE
    for variable in [literal for literal in same if literal > 0]:
        _merge(draft, variable, same[variable])
    changed = true | {-literal for literal in true} | same.keys()
    draft.rows = [
        row if changed.isdisjoint(row.literals) else _rewrite(row, true, same)
        for row in paced(draft.rows, draft.effort.check)
        if row.degree != 1 or row.equality or true.isdisjoint(row.literals)
    ]
    return True


def _representatives(pairs: list[tuple[int, int]], hidden: frozenset[int]) -> dict[int, int] | None:
    """For each literal that goes, the one that takes its place. None if x must equal not x.

    A shown variable is never replaced by a hidden one.
    """
    parent: dict[int, int] = {}

    def find(literal: int) -> int:
        path = []
        while literal in parent:
            path.append(literal)
            literal = parent[literal]
        for member in path:
            parent[member], parent[-member] = literal, -literal
        return literal

    for pair in pairs:
        stays, goes = sorted(map(find, pair), key=lambda x: (abs(x) in hidden, abs(x)))
        if stays == -goes:
            return None
        if stays != goes:
            parent[goes], parent[-goes] = stays, -stays
    return {literal: find(literal) for literal in list(parent)}


def _take_weights(draft: Draft, literal: int) -> tuple[int, int]:
    """Remove the literal's variable, and give the weights of the literal and its negation."""
    draft.removed.add(abs(literal))
    if_true, if_false = draft.weights.pop(abs(literal), (1, 1))
    return (if_true, if_false) if literal > 0 else (if_false, if_true)


def _merge(draft: Draft, variable: int, representative: int) -> None:
    draft.repairs.add(variable, Row((1, 1), (variable, -representative), 1, True))
    draft.aliases[variable] = representative
    if variable in draft.frozen:
        draft.frozen.add(abs(representative))
    extra = _take_weights(draft, variable if representative > 0 else -variable)
    if extra != (1, 1):
        if_true, if_false = draft.weights.pop(abs(representative), (1, 1))
        if_true, if_false = if_true * extra[0], if_false * extra[1]
        if if_true == if_false:
            draft.factors.append(if_true)
        else:
            draft.weights[abs(representative)] = (if_true, if_false)


def _rewrite(row: Row, true: set[int], same: dict[int, int]) -> Row:
    coefficients, literals, degree = [], [], row.degree
    for coefficient, literal in zip(row.coefficients, row.literals, strict=True):
        if literal in true:
            degree -= coefficient
        elif -literal not in true:
            coefficients.append(coefficient)
            literals.append(same.get(literal, literal))
    return make_row(tuple(coefficients), tuple(literals), degree, row.equality)
