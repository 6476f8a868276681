"""The branch engine: enumeration by LP-based branch and bound, for tight rows with few models.

native/src/engines/branch/ has the algorithm.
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

# Its shares of the favourite's time. It wins at once or not at all, so small ones suffice. Under a
# projection one model settles all hidden variables, which makes it the tables' equal.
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
