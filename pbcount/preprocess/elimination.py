"""Bounded variable elimination, which removes variables from clauses by resolution.

It takes hidden (projected away) variables, and unweighted shown ones that a gate defines from other
shown variables. Both keep the count. The algorithm is in native/src/preprocess/elimination.hpp.
"""

from pbcount.model.problem import variables_of
from pbcount.native import core
from pbcount.preprocess.state import PreprocessorState

# How many more clauses one elimination may add than it removes. A larger value eliminates more
# variables, but leaves more clauses.
_GROWTH = 16
# The most literals in a resolvent that is longer than both its parents. A larger value eliminates
# more variables, but leaves long clauses, which propagate weakly and join components.
_LONGEST = 20
# The bound on work. More steps eliminate more in large formulas, but delay the count.
_FREE_STEPS = 100_000_000
_STEPS_PER_ROW = 500


def eliminate(state: PreprocessorState) -> bool:
    if state.sized is state.eliminated_in:
        return False
    # Native code does not see the rows with huge coefficients, so their variables must stay.
    frozen = variables_of(state.sized.large) | state.frozen
    steps = state.steps(_FREE_STEPS, _STEPS_PER_ROW)
    replaced, added, variables, clauses = core.eliminate(
        state.native, frozen, _GROWTH, _LONGEST, steps, state.effort
    )
    state.removed.update(variables)
    state.extension_stack.add_clauses(clauses)
    changed = state.replace_clauses(replaced, added)
    state.eliminated_in = state.sized
    return changed
