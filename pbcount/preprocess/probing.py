"""Propagation and failed-literal probing, which find fixed and equivalent literals to substitute.

The algorithm is in native/src/preprocess/probing.hpp.
"""

from pbcount.model.problem import FALSE
from pbcount.native import core
from pbcount.preprocess.state import PreprocessorState
from pbcount.preprocess.substitution import substitute

# The bound on one call's work. More steps probe more of a large formula, but every round of the
# preprocessing loop may take that many.
_FREE_STEPS = 5_000_000
_STEPS_PER_ROW = 100


def probe(state: PreprocessorState) -> bool:
    found = core.probe(state.native, state.steps(_FREE_STEPS, _STEPS_PER_ROW), state.effort)
    if found is None:
        state.rows = [FALSE]
        return True
    return substitute(state, *found)
