"""Fixes the backbone: the literals that a SAT solver proves to be true in every model.

The algorithm is in native/src/preprocess/backbone.hpp.
"""

from pbcount.model.problem import FALSE
from pbcount.native import core
from pbcount.preprocess.state import PreprocessorState
from pbcount.preprocess.substitution import substitute

# The bound on work. More steps prove more literals, but delay the count if there are none.
_FREE_STEPS = 15_000_000
_STEPS_PER_ROW = 50


def fix_backbone(state: PreprocessorState) -> bool:
    units = core.find_backbone(state.native, state.steps(_FREE_STEPS, _STEPS_PER_ROW), state.effort)
    if units is None:
        state.rows = [FALSE]
        return True
    return substitute(state, units, [])
