"""Shortens clauses, and removes those that propagation over the others implies."""

from pbcount.native import core
from pbcount.preprocess.state import Draft


def vivify(draft: Draft) -> bool:
    steps = draft.steps(15_000_000, 100)
    return draft.replace_clauses(*core.vivify(draft.native, steps, draft.effort))
