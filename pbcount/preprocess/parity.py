"""Gaussian elimination over the parity constraints that clauses spell out."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

from pbcount.model.problem import FALSE, Row, clause, variables_of
from pbcount.preprocess.components import components
from pbcount.preprocess.extension_stack import Parity
from pbcount.preprocess.state import PreprocessorState
from pbcount.support.checks import paced

_LONGEST = 8
_MOST_EQUATIONS = 4000


def eliminate_parities(state: PreprocessorState) -> bool:
    """Solve each system for the variables that occur nowhere else. Those take an equation along.

    If the equations that remain are no shorter than the system was, it stays, and gains only the
    units and equivalences that it implies.
    """
    spelt = _find(state)
    if not spelt:
        return False
    in_parities = {place for places in spelt.values() for place in places}
    rows = [row for place, row in enumerate(state.rows) if place not in in_parities]
    bound = variables_of(rows) | state.weights.keys() | state.frozen
    changed = False
    # As a row, an equation has its parity in place of the degree.
    for shapes in components([Row((), variables, odd) for variables, odd in spelt]):
        system = [Parity(shape.literals, bool(shape.degree)) for shape in shapes]
        before = [state.rows[place] for parity in system for place in spelt[parity]]
        solved = _solve(system, bound, state) if 1 < len(system) <= _MOST_EQUATIONS else system
        if Parity((), True) in solved:
            state.rows = [FALSE]
            return True
        left = [parity for parity in solved if parity.variables[0] in bound]
        if solved is not system and sum(1 << len(p.variables) - 1 for p in left) < len(before):
            for parity in solved:
                if parity.variables[0] not in bound:
                    state.removed.add(parity.variables[0])
                    state.extension_stack.add(parity.variables[0], parity)
            rows += [row for parity in left for row in _clauses(parity)]
            changed = True
        else:
            implied = [row for parity in _short_consequences(solved) for row in _clauses(parity)]
            rows += before + implied
            changed |= bool(implied)
    if changed:
        state.rows = rows
    return changed


def _find(state: PreprocessorState) -> dict[Parity, list[int]]:
    """Each parity constraint, and the places of its clauses. Each clause forbids one assignment."""
    found: dict[Parity, dict[frozenset[int], int]] = defaultdict(dict)
    for place, row in enumerate(paced(state.rows, state.effort.check)):
        if row.degree == 1 and 3 <= len(row.literals) <= _LONGEST and not row.equality:
            variables = tuple(sorted(map(abs, row.literals)))
            negated = len(set(row.literals).difference(variables))
            found[Parity(variables, negated % 2 == 0)][frozenset(row.literals)] = place
    return {
        parity: list(places.values())
        for parity, places in found.items()
        if len(places) == 1 << len(parity.variables) - 1
    }


def _solve(system: list[Parity], bound: set[int], state: PreprocessorState) -> list[Parity]:
    """The reduced row echelon form, with each equation's pivot first.

    Hidden variables are taken as pivots first, so a shown pivot is a parity of shown variables.
    """
    used = {variable for parity in system for variable in parity.variables}
    order = [0, *sorted(used, key=lambda x: (x in state.hidden, x not in bound, x))]
    bits = {variable: 1 << place for place, variable in enumerate(order)}
    basis: dict[int, int] = {}  # By the highest bit. Bit 0 is the parity.
    for parity in paced(system, state.effort.check, 20):
        equation = sum(map(bits.__getitem__, parity.variables)) + parity.odd
        while (top := equation.bit_length() - 1) in basis:
            equation ^= basis[top]
        if equation == 1:
            return [Parity((), True)]
        if equation:
            basis[top] = equation
    solved, pivots = [], 0
    for top in paced(sorted(basis), state.effort.check, 20):
        for lower in _set_bits(basis[top] & pivots):
            basis[top] ^= basis[lower]
        pivots |= 1 << top
        variables = tuple(order[place] for place in _set_bits(basis[top] & ~1))
        solved.append(Parity(variables, bool(basis[top] & 1)))
    return solved


def _set_bits(bits: int) -> Iterator[int]:
    while bits:
        yield (top := bits.bit_length() - 1)
        bits ^= 1 << top


def _short_consequences(solved: list[Parity]) -> Iterator[Parity]:
    """Equations of one or two variables, also between two pivots that are the same sum."""
    first_with: dict[tuple[int, ...], Parity] = {}
    for parity in solved:
        first = first_with.setdefault(parity.variables[1:], parity)
        if len(parity.variables) <= 2:
            yield parity
        elif first.variables[0] != parity.variables[0]:
            yield Parity((first.variables[0], parity.variables[0]), first.odd != parity.odd)


def _clauses(parity: Parity) -> Iterator[Row]:
    for signs in itertools.product((1, -1), repeat=len(parity.variables)):
        if (signs.count(-1) % 2 == 0) == parity.odd:
            yield clause(*(sign * x for sign, x in zip(signs, parity.variables, strict=True)))
