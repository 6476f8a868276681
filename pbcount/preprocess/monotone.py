"""Fixes the variables of which only one value can matter."""

import itertools

from pbcount.model.problem import variables_of
from pbcount.preprocess.state import PreprocessorState
from pbcount.preprocess.substitution import substitute


def fix_monotone(state: PreprocessorState) -> bool:
    """A hidden literal that helps every row that it is in may as well be true."""
    if not state.hidden:
        return False
    literals = set(itertools.chain.from_iterable(row.literals for row in state.rows))
    loose = state.hidden - variables_of(row for row in state.rows if row.equality)
    return substitute(
        state, sorted(x for x in literals if abs(x) in loose and -x not in literals), []
    )


def fix_weightless(state: PreprocessorState) -> bool:
    """The models with a literal of weight 0 add nothing."""
    units = [x if pair[0] else -x for x, pair in state.weights.items() if 0 in pair]
    used = variables_of(state.rows) if units else set()
    return substitute(state, [literal for literal in units if abs(literal) in used], [])
