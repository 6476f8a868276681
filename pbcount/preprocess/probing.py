"""Slack propagation and assumption probing: fixed, failed and equivalent literals."""

from pbcount.model.problem import FALSE
from pbcount.native import core
from pbcount.preprocess.state import PreprocessorState
from pbcount.preprocess.substitution import substitute


def probe(state: PreprocessorState) -> bool:
    found = core.probe(state.native, state.steps(5_000_000, 100), state.effort)
    if found is None:
        state.rows = [FALSE]
        return True
    return substitute(state, *found)
