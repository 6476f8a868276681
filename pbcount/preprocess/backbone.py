"""Fixes the literals that a SAT solver finds to be true in every model."""

from pbcount.model.problem import FALSE
from pbcount.native import core
from pbcount.preprocess.state import PreprocessorState
from pbcount.preprocess.substitution import substitute


def fix_backbone(state: PreprocessorState) -> bool:
    units = core.find_backbone(state.native, state.steps(15_000_000, 50), state.effort)
    if units is None:
        state.rows = [FALSE]
        return True
    return substitute(state, units, [])
