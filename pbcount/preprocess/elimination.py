"""Resolves away hidden variables, and shown ones that their own clauses define."""

from pbcount.model.problem import variables_of
from pbcount.native import core
from pbcount.preprocess.state import PreprocessorState

_GROWTH = 16  # How many clauses more than before one elimination may leave.
_LONGEST = 20  # Of a new clause that is longer than those that it comes from.


def eliminate(state: PreprocessorState) -> bool:
    if state.sized is state.eliminated_in:
        return False
    frozen = variables_of(state.sized.large) | state.frozen
    steps = state.steps(100_000_000, 500)
    replaced, added, variables, clauses = core.eliminate(
        state.native, frozen, _GROWTH, _LONGEST, steps, state.effort
    )
    state.removed.update(variables)
    state.extension_stack.add_clauses(clauses)
    changed = state.replace_clauses(replaced, added)
    state.eliminated_in = state.sized
    return changed
