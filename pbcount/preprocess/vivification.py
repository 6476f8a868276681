"""Clause vivification: shortens clauses, and removes those that the other rows imply.

It uses only propagation. The algorithm is in native/src/preprocess/vivification.hpp.
"""

from pbcount.native import core
from pbcount.preprocess.state import PreprocessorState

# The bound on work. More steps reach more of a large formula's clauses, but delay the count.
_FREE_STEPS = 15_000_000
_STEPS_PER_ROW = 100


def vivify(state: PreprocessorState) -> bool:
    steps = state.steps(_FREE_STEPS, _STEPS_PER_ROW)
    return state.replace_clauses(*core.vivify(state.native, steps, state.effort))
