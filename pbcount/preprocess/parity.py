"""Finds XOR (parity) constraints encoded as clauses, and simplifies them by Gaussian elimination.

An XOR of k variables is recognised by its direct encoding: 2^(k-1) clauses, each of which forbids
one assignment. Each connected system of XORs is brought to reduced row echelon form over GF(2),
where a pivot variable occurs in only one equation. If the pivot has no weight, is not frozen and
occurs in no other row, exactly one of its values fits whatever the other variables are. So it can
be removed with its equation, and the count stays the same.

The remaining equations are written back as clauses. A long equation needs exponentially many, so a
system is replaced only if that leaves fewer clauses.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator

from pbcount.model.problem import FALSE, Row, clause, variables_of
from pbcount.preprocess.components import components
from pbcount.preprocess.extension_stack import Parity
from pbcount.preprocess.state import PreprocessorState
from pbcount.support.checks import paced

# The most variables in an XOR that is recognised. A larger value indexes more clauses in search of
# encodings that double in size with each variable, and a smaller one misses XORs.
_LONGEST = 8
# Larger systems are not solved. A higher limit simplifies more, but the time grows cubically.
_MOST_EQUATIONS = 4000


def eliminate_parities(state: PreprocessorState) -> bool:
    """Solve each system, and remove the pivots that occur nowhere else, with their equations.

    If the remaining equations need at least as many clauses as the system had, the system is kept
    as it was, and only the units and equivalences that it implies are added.
    """
    clause_places = _find(state)
    if not clause_places:
        return False
    in_parities = {place for places in clause_places.values() for place in places}
    rows = [row for place, row in enumerate(state.rows) if place not in in_parities]
    must_stay = variables_of(rows) | state.weights.keys() | state.frozen
    changed = False
    # To reuse `components`, each equation is wrapped in a Row, with its parity as the degree.
    for shapes in components([Row((), variables, odd) for variables, odd in clause_places]):
        system = [Parity(shape.literals, bool(shape.degree)) for shape in shapes]
        before = [state.rows[place] for parity in system for place in clause_places[parity]]
        solved = _solve(system, must_stay, state) if 1 < len(system) <= _MOST_EQUATIONS else system
        if Parity((), True) in solved:
            state.rows = [FALSE]
            return True
        left = [parity for parity in solved if parity.variables[0] in must_stay]
        if solved is not system and sum(1 << len(p.variables) - 1 for p in left) < len(before):
            for parity in solved:
                if parity.variables[0] not in must_stay:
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
    """Each XOR whose clauses are all present, with the indices of those clauses in the rows."""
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


def _solve(system: list[Parity], must_stay: set[int], state: PreprocessorState) -> list[Parity]:
    """The reduced row echelon form, with each equation's pivot as its first variable.

    Hidden variables are preferred as pivots, so a shown pivot depends only on shown variables, and
    removing it keeps the projected count. Within each kind, removable variables are preferred. An
    inconsistent system gives the single equation 0 = 1.
    """
    used = {variable for parity in system for variable in parity.variables}
    order = [0, *sorted(used, key=lambda x: (x in state.hidden, x not in must_stay, x))]
    bits = {variable: 1 << place for place, variable in enumerate(order)}
    # An equation is a bit mask, with its right-hand side in bit 0. The key is its highest bit.
    basis: dict[int, int] = {}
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
    """The equations of one or two variables, also those between pivots that equal the same sum."""
    first_with: dict[tuple[int, ...], Parity] = {}
    for parity in solved:
        first = first_with.setdefault(parity.variables[1:], parity)
        if len(parity.variables) <= 2:
            yield parity
        elif first.variables[0] != parity.variables[0]:
            yield Parity((first.variables[0], parity.variables[0]), first.odd != parity.odd)


def _clauses(parity: Parity) -> Iterator[Row]:
    """The direct encoding, with one clause for each assignment of the wrong parity."""
    for signs in itertools.product((1, -1), repeat=len(parity.variables)):
        if (signs.count(-1) % 2 == 0) == parity.odd:
            yield clause(*(sign * x for sign, x in zip(signs, parity.variables, strict=True)))
