"""Resolves away hidden variables, and shown ones that their own clauses define."""

from pbcount.model.problem import variables_of
from pbcount.native import core
from pbcount.preprocess.state import Draft

_GROWTH = 16  # How many clauses more than before one elimination may leave.
_LONGEST = 20  # Of a new clause that is longer than those that it comes from.


def eliminate(draft: Draft) -> bool:
    if draft.sized is draft.eliminated_in:
        return False
    frozen = variables_of(draft.sized.large) | draft.frozen
    steps = draft.steps(100_000_000, 500)
    replaced, added, variables, clauses = core.eliminate(
        draft.native, frozen, _GROWTH, _LONGEST, steps, draft.effort
    )
    draft.removed.update(variables)
    draft.repairs.add_clauses(clauses)
    changed = draft.replace_clauses(replaced, added)
    draft.eliminated_in = draft.sized
    return changed
