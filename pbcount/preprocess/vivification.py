"""Shortens clauses, and removes those that propagation over the others implies."""

from pbcount.native import core
from pbcount.preprocess.state import PreprocessorState


def vivify(state: PreprocessorState) -> bool:
    steps = state.steps(15_000_000, 100)
    return state.replace_clauses(*core.vivify(state.native, steps, state.effort))
