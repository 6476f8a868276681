"""Slack propagation and assumption probing: fixed, failed and equivalent literals."""

from pbcount.model.problem import FALSE
from pbcount.native import core
from pbcount.preprocess.state import Draft
from pbcount.preprocess.substitution import substitute


def probe(draft: Draft) -> bool:
    found = core.probe(draft.native, draft.steps(5_000_000, 100), draft.effort)
    if found is None:
        draft.rows = [FALSE]
        return True
    return substitute(draft, *found)
