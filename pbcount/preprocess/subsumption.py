"""Drops each row that a clause implies, duplicate clauses among them."""

from pbcount.native import core
from pbcount.preprocess.word_sized import split_by_size
from pbcount.problem import Row

_FREE_STEPS = 20_000_000
_STEPS_PER_ROW = 200


def drop_subsumed(rows: list[Row]) -> list[Row]:
    native, small, large = split_by_size(rows)
    kept = core.unsubsumed_rows(native, _FREE_STEPS + _STEPS_PER_ROW * len(rows))
    return [small[index] for index in kept] + large
