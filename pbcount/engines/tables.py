"""The table engine, for a few dense rows: two half-tables of sums, and a join."""

from pbcount.engines.base import Allowance, Task
from pbcount.engines.race import Contender, race
from pbcount.native import core

_BYTES_PER_PEAK_WORD = 24  # A finished half, and two generations of the other.
_WORDS_PER_SPARSE_POINT = 40


class TableEngine:
    name = "tables"

    def __init__(self, task: Task) -> None:
        self._task = task
        self._dense_cost: tuple[float, float] | None = None

    def count(self, allowance: Allowance) -> int:
        """Dense tables cost what their shape says. Sparse ones may be far smaller, or larger."""
        native = self._task.native
        self._dense_cost = self._dense_cost or core.estimate_dense(native, allowance)
        words, peak_words = self._dense_cost
        dense_fits = peak_words * _BYTES_PER_PEAK_WORD < 2 * allowance.memory_bytes and all(
            min(pair) >= 0 for pair in self._task.problem.weights.values()
        )
        most_points = 2.0 ** min(len(self._task.variables) / 2 + 2, 200)
        if not dense_fits or most_points * _WORDS_PER_SPARSE_POINT < words:
            return core.count_sparse(native, allowance)
        dense = Contender("dense", lambda allowed: core.count_dense(native, allowed))
        sparse = Contender("sparse", lambda allowed: core.count_sparse(native, allowed), share=0.1)
        return race([dense, sparse], allowance)[0]
