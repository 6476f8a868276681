"""Slack propagation and assumption probing: fixed, failed and equivalent literals."""

from pbcount.native import core
from pbcount.preprocess.draft import Draft
from pbcount.preprocess.substitution import substitute
from pbcount.problem import FALSE


def probe(draft: Draft) -> bool:
    found = core.probe(draft.native, draft.steps(5_000_000, 100), draft.effort)
    if found is None:
        draft.rows = [FALSE]
        return True
    return substitute(draft, *found)
