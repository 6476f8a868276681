"""Fixes variables of which only one value matters: pure hidden literals, and zero weights."""

import itertools

from pbcount.model.problem import variables_of
from pbcount.preprocess.state import PreprocessorState
from pbcount.preprocess.substitution import substitute


def fix_monotone(state: PreprocessorState) -> bool:
    """Pure literal elimination, for hidden (projected away) variables only.

    If a literal's negation occurs nowhere and its variable is in no equality, making it true cannot
    violate a row. That loses models, but no assignment of the shown variables.
    """
    if not state.hidden:
        return False
    literals = set(itertools.chain.from_iterable(row.literals for row in state.rows))
    candidates = state.hidden - variables_of(row for row in state.rows if row.equality)
    return substitute(
        state, sorted(x for x in literals if abs(x) in candidates and -x not in literals), []
    )


def fix_weightless(state: PreprocessorState) -> bool:
    """Make each literal of weight 0 false, since the models that contain it add nothing."""
    units = [x if pair[0] else -x for x, pair in state.weights.items() if 0 in pair]
    used = variables_of(state.rows) if units else set()
    return substitute(state, [literal for literal in units if abs(literal) in used], [])
