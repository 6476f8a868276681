"""The table engine, for a few dense rows: two half-tables of sums, and a join."""

from functools import cached_property

from pbcount.engines.base import Allowance, Task
from pbcount.engines.race import Contender, race
from pbcount.native import core

_BYTES_PER_PEAK_WORD = 24  # A finished half, and two generations of the other.
_WORDS_PER_SPARSE_POINT = 40


class TableEngine:
    name = "tables"

    def __init__(self, task: Task) -> None:
        self._task = task

    @cached_property
    def _dense_cost(self) -> tuple[float, float]:
        return core.estimate_dense(self._task.native)

    def dense_fits(self, memory_bytes: int) -> bool:
        if any(min(pair) < 0 for pair in self._task.problem.weights.values()):
            return False
        return self._dense_cost[1] * _BYTES_PER_PEAK_WORD < 2 * memory_bytes

    def count(self, allowance: Allowance) -> int:
        """Dense tables cost what their shape says. Sparse ones may be far smaller, or larger."""
        native = self._task.native
        words = self._dense_cost[0]
        most_points = 2.0 ** min(len(self._task.variables) / 2 + 2, 200)
        if not self.dense_fits(allowance.memory_bytes) or (
            most_points * _WORDS_PER_SPARSE_POINT < words
        ):
            return core.count_sparse(native, allowance)
        dense = Contender("dense", lambda allowed: core.count_dense(native, allowed))
        sparse = Contender("sparse", lambda allowed: core.count_sparse(native, allowed), share=0.1)
        return race([dense, sparse], allowance)[0]
