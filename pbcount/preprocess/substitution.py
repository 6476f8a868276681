"""Applies unit literals and equivalent-literal substitution to the rows.

Equivalent literals are grouped by union-find, and each class is replaced by one representative. To
keep the weighted count, a fixed literal's weight becomes a factor of the count, and a replaced
variable's weights are multiplied into its representative's. Each removed variable is recorded on
the extension stack, so that models can be reconstructed.
"""

from pbcount.model.problem import FALSE, Row, clause, make_row
from pbcount.preprocess.state import ONE, PreprocessorState
from pbcount.support.checks import paced


def substitute(state: PreprocessorState, units: list[int], pairs: list[tuple[int, int]]) -> bool:
    """Make these literals true and these pairs equal. Returns whether there were any."""
    if not units and not pairs:
        return False
    true, touched = set(units), set(map(abs, units))
    # A pair with a fixed variable is skipped. The next round's propagation fixes the other one.
    same = _representatives([p for p in pairs if touched.isdisjoint(map(abs, p))], state.hidden)
    if same is None:
        state.rows = [FALSE]
        return True
    for literal in units:
        state.factors.append(_take_weights(state, literal)[0])
        state.extension_stack.add(abs(literal), clause(literal))
        state.aliases[abs(literal)] = ONE if literal > 0 else -ONE
    for variable in [literal for literal in same if literal > 0]:
        _merge(state, variable, same[variable])
    changed = true | {-literal for literal in true} | same.keys()
    state.rows = [
        row if changed.isdisjoint(row.literals) else _rewrite(row, true, same)
        for row in paced(state.rows, state.effort.check)
        if row.degree != 1 or row.equality or true.isdisjoint(row.literals)
    ]
    return True


def _representatives(pairs: list[tuple[int, int]], hidden: frozenset[int]) -> dict[int, int] | None:
    """Map each replaced literal to its representative. Returns None if some x must equal ~x.

    A shown variable is never replaced by a hidden (projected away) one.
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


def _take_weights(state: PreprocessorState, literal: int) -> tuple[int, int]:
    """Remove the literal's variable, and give the weights of the literal and its negation."""
    state.removed.add(abs(literal))
    if_true, if_false = state.weights.pop(abs(literal), (1, 1))
    return (if_true, if_false) if literal > 0 else (if_false, if_true)


def _merge(state: PreprocessorState, variable: int, representative: int) -> None:
    """Record that the variable equals this literal, and move its weights there."""
    state.extension_stack.add(variable, Row((1, 1), (variable, -representative), 1, True))
    state.aliases[variable] = representative
    if variable in state.frozen:
        state.frozen.add(abs(representative))
    extra = _take_weights(state, variable if representative > 0 else -variable)
    if extra != (1, 1):
        if_true, if_false = state.weights.pop(abs(representative), (1, 1))
        if_true, if_false = if_true * extra[0], if_false * extra[1]
        if if_true == if_false:
            state.factors.append(if_true)
        else:
            state.weights[abs(representative)] = (if_true, if_false)


def _rewrite(row: Row, true: set[int], same: dict[int, int]) -> Row:
    coefficients, literals, degree = [], [], row.degree
    for coefficient, literal in zip(row.coefficients, row.literals, strict=True):
        if literal in true:
            degree -= coefficient
        elif -literal not in true:
            coefficients.append(coefficient)
            literals.append(same.get(literal, literal))
    return make_row(tuple(coefficients), tuple(literals), degree, row.equality)
