"""The branch engine: enumeration by LP-based branch and bound, for tight rows with few models.

A depth-first search fixes variables until the rows can no longer fail, and adds up the weights of
those leaves. The linear relaxation prunes nodes and fixes variables, and each such conclusion is
checked exactly. Nothing is cached, so the time grows with the number of models.
native/src/engines/branch/branch.hpp describes the algorithm.
"""

from pbcount.engines.allowance import Allowance
from pbcount.engines.base import Engine, Fit, Prediction
from pbcount.engines.queries import (
    Answer,
    CountQuery,
    MarginalsQuery,
    SamplesQuery,
)
from pbcount.native import core

# The time that this engine gets as a rival, as a share of the time of the portfolio's favourite.
# Larger shares finish sooner where it is the better engine, and slow down every other count. It
# tends to win at once or not at all, so small ones suffice. Under a projection it needs only one
# model of the hidden variables, which makes it as promising on dense rows as the tables engine.
_SHARE = 0.03
_SHARE_IF_DENSE = 0.06
_SHARE_IF_DENSE_AND_PROJECTED = 0.5


class BranchEngine(Engine):
    name = "branch"
    queries = (CountQuery, MarginalsQuery, SamplesQuery)
    is_threaded = True

    def fit(self) -> Fit:
        return Fit.PROMISING if self.task.has_few_dense_rows else Fit.UNLIKELY

    def share(self, favourite: Prediction) -> float:
        if not self.task.has_few_dense_rows:
            return _SHARE
        return _SHARE_IF_DENSE_AND_PROJECTED if self.task.problem.hidden else _SHARE_IF_DENSE

    def run(self, allowance: Allowance) -> Answer:
        return Answer(*core.count_by_branching(self.task.native, allowance, self.task.query))
