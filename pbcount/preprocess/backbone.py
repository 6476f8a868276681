"""Fixes the literals that a SAT solver finds to be true in every model."""

from pbcount.model.problem import FALSE
from pbcount.native import core
from pbcount.preprocess.state import Draft
from pbcount.preprocess.substitution import substitute


def fix_backbone(draft: Draft) -> bool:
    units = core.find_backbone(draft.native, draft.steps(15_000_000, 50), draft.effort)
    if units is None:
        draft.rows = [FALSE]
        return True
    return substitute(draft, units, [])
