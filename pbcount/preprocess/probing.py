"""Slack propagation and assumption probing: fixed, failed and equivalent literals."""

from pbcount.native import core
from pbcount.preprocess.word_sized import WordSized

_FREE_STEPS = 5_000_000
_STEPS_PER_ROW = 100


def probe(rows: WordSized) -> tuple[list[int], list[tuple[int, int]]] | None:
    """Literals that must be true and pairs that must be equal, or None if there is no model."""
    return core.probe(rows.native, _FREE_STEPS + _STEPS_PER_ROW * len(rows.small))
