"""A problem to a simpler one with the same count, in bounded time."""

from pbcount.model.problem import Problem, Row
from pbcount.preprocess.backbone import fix_backbone
from pbcount.preprocess.definability import show_determined
from pbcount.preprocess.duplicates import merge_duplicates
from pbcount.preprocess.elimination import eliminate
from pbcount.preprocess.monotone import fix_monotone, fix_weightless
from pbcount.preprocess.parity import eliminate_parities
from pbcount.preprocess.probing import probe
from pbcount.preprocess.reified import drop_reified
from pbcount.preprocess.state import Draft, Effort, Simplified
from pbcount.preprocess.subsumption import unsubsumed
from pbcount.preprocess.tightening import tighten_all
from pbcount.preprocess.vivification import vivify

__all__ = ["Effort", "Simplified", "apply_techniques", "preprocess"]

# The rounds may read this many terms, and this many more for each term of the problem.
_FREE_TERMS = 500_000
_TERMS_PER_TERM = 6
_FEWEST_CLAUSES = 8  # With fewer, the techniques below cost more than they can save.

_KEEPING_MODELS = (fix_backbone, vivify)
# A hidden variable is easier to eliminate than a shown one, so it is shown late.
_KEEPING_THE_COUNT = (
    eliminate,
    eliminate_parities,
    fix_backbone,
    vivify,
    eliminate,
    show_determined,
    eliminate,
)


def preprocess(
    problem: Problem, effort: Effort | None = None, keep_models: bool = False
) -> Simplified:
    """With `keep_models`, the rows that are left and the repairs have the original's models."""
    draft = Draft(problem, effort or Effort())
    apply_techniques(draft, keep_models)
    return draft.finish()


def apply_techniques(draft: Draft, keep_models: bool = False) -> None:
    if not keep_models:
        fix_weightless(draft)
        drop_reified(draft)
    _propagate(draft, keep_models)
    for technique in _KEEPING_MODELS if keep_models else _KEEPING_THE_COUNT:
        if sum(row.degree == 1 for row in draft.rows) < _FEWEST_CLAUSES:
            break
        if technique(draft):
            _propagate(draft, keep_models)


def _size(rows: list[Row]) -> int:
    return sum(len(row.literals) for row in rows)


def _propagate(draft: Draft, keep_models: bool) -> None:
    """The paper's Preprocess: propagate and probe until nothing changes, or the work runs out."""
    terms_left = _FREE_TERMS + _TERMS_PER_TERM * _size(draft.rows)
    while terms_left > 0 and draft.rows and not draft.is_refuted:
        draft.effort.check()
        draft.rows = merge_duplicates(tighten_all(draft.rows))
        terms_left -= _size(draft.rows) + 1
        changed = probe(draft)
        if not changed:
            draft.rows = unsubsumed(draft.sized)
        if not changed and (keep_models or not fix_monotone(draft)):
            break
