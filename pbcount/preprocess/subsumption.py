"""Subsumption: drops each inequality that a single clause implies, such as a duplicate clause.

The algorithm is in native/src/preprocess/subsumption.hpp.
"""

from pbcount.model.problem import Row
from pbcount.native import core
from pbcount.preprocess.word_sized import WordSized

# The bound on work. More steps test more rows of a large formula, but slow down each call.
_FREE_STEPS = 20_000_000
_STEPS_PER_ROW = 200


def unsubsumed(rows: WordSized) -> list[Row]:
    kept = core.unsubsumed_rows(rows.native, _FREE_STEPS + _STEPS_PER_ROW * len(rows.small))
    return [rows.small[index] for index in kept] + rows.large
