"""Removes a variable that stands for a linear row, and is used nowhere else."""

from collections import defaultdict

from pbcount.model.problem import Row
from pbcount.preprocess.state import PreprocessorState
from pbcount.preprocess.tightening import tighten
from pbcount.support.checks import paced


def drop_reified(state: PreprocessorState) -> bool:
    """Its two rows say that it implies a row, and that its negation implies the opposite.

    Then exactly one of its values fits, whatever the others are. Once it is gone, the variables in
    its rows may be used nowhere else in turn.
    """
    rows = state.rows
    waiting = [
        abs(literal)
        for row in rows
        if row.degree > 1 and not row.equality and max(row.coefficients, default=0) >= row.degree
        for a, literal in zip(row.coefficients, row.literals, strict=True)
        if a >= row.degree
    ]
    if not waiting:
        return False
    places: dict[int, set[int]] = defaultdict(set)
    for place, row in enumerate(paced(rows, state.effort.check)):
        for literal in row.literals:
            places[abs(literal)].add(place)
    gone: set[int] = set()
    while waiting:
        variable = waiting.pop()
        if len(places[variable]) != 2 or variable in state.weights or variable in state.frozen:
            continue
        pair = sorted(places[variable])
        others = {abs(x) for place in pair for x in rows[place].literals} - {variable}
        if variable not in state.hidden and not state.hidden.isdisjoint(others):
            continue
        state.effort.check()
        if _is_definition(variable, rows[pair[0]], rows[pair[1]]):
            gone.update(pair)
            state.removed.add(variable)
            for place in pair:
                state.extension_stack.add(variable, rows[place])
            for other in (variable, *others):
                places[other].difference_update(pair)
            waiting += others
    state.rows = [row for place, row in enumerate(rows) if place not in gone]
    return bool(gone)


def _is_definition(variable: int, one: Row, other: Row) -> bool:
    escape = variable if variable in one.literals else -variable
    first, second = _unless(escape, one), _unless(-escape, other)
    return bool(first and second and _normal(first.negation()) == _normal(second))


def _unless(escape: int, row: Row) -> Row | None:
    """What the row asks if this literal is false, provided that it asks nothing otherwise."""
    terms = dict(zip(row.literals, row.coefficients, strict=True))
    if row.equality or escape not in terms or terms.pop(escape) < row.degree:
        return None
    return Row(tuple(terms.values()), tuple(terms), row.degree)


def _normal(row: Row) -> set[tuple[frozenset[tuple[int, int]], int]]:
    return {
        (frozenset(zip(r.coefficients, r.literals, strict=True)), r.degree) for r in tighten(row)
    }
