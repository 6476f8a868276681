"""The search engine, for many sparse rows: component caching, along a tree decomposition."""

import time
from functools import cached_property

from pbcount.engines.base import Allowance, Task, to_native
from pbcount.engines.budget import Packing
from pbcount.native import core
from pbcount.problem import Problem

_DECOMPOSITION_STEPS = 20_000_000
_DECOMPOSITION_STEPS_PER_ROW = 300
_MOST_DECOMPOSITIONS = 30
_SECONDS_PER_BAG_ENTRY = 1e-7
_MOST_DECOMPOSING_S = 0.05
_LARGEST_PACKING_LIMBS = 1 << 13
_CACHE_SHARE = 0.6
_DEPTH_WEIGHT = 1000


class SearchEngine:
    """With `pack_budget`, a budget row becomes a polynomial, and otherwise it propagates."""

    name = "search"

    def __init__(self, task: Task, pack_budget: bool = True) -> None:
        self._task = task
        self._pack_budget = pack_budget
        self._decompositions: list[core.Decomposition] = []
        self._decomposing_s = 0.0

    @cached_property
    def _packing(self) -> Packing | None:
        budget = self._task.budget if self._pack_budget else None
        packing = Packing.for_problem(self._task.problem, budget) if budget else None
        return packing if packing and packing.limbs <= _LARGEST_PACKING_LIMBS else None

    @cached_property
    def _problem(self) -> Problem:
        return self._packing.weigh(self._task.unbudgeted) if self._packing else self._task.problem

    @cached_property
    def _native(self) -> core.Problem:
        return to_native(self._problem) if self._packing else self._task.native

    @cached_property
    def _searcher(self) -> core.Searcher:
        problem, variables, shared = self._problem, self._task.variables, self._task.setting.shared
        limbs = self._packing.limbs if self._packing else 0
        # The other search may run within this one's checks, so only one can have the shared cache.
        if shared is None or not self._pack_budget:
            names = range(len(variables)), range(len(problem.rows))
            return core.Searcher(self._native, core.Cache(), *names, False, limbs)
        variable_names = [
            shared.name((x, problem.weights.get(x), x in problem.hidden, limbs)) for x in variables
        ]
        row_names = [shared.name(row) for row in problem.rows]
        return core.Searcher(self._native, shared.search, variable_names, row_names, True, limbs)

    def decomposition(self, allowance: Allowance) -> core.Decomposition:
        """The best of several, for as long as finding them is cheap beside the search itself."""
        steps = _DECOMPOSITION_STEPS + _DECOMPOSITION_STEPS_PER_ROW * len(self._problem.rows)
        found = self._decompositions
        while True:
            if found:
                best = min(found, key=lambda decomposition: decomposition.log2_cost)
                worth_s = 0.05 * _SECONDS_PER_BAG_ENTRY * 2 ** min(best.log2_cost, 60)
                enough = self._decomposing_s > min(worth_s, _MOST_DECOMPOSING_S)
                if enough or len(found) == _MOST_DECOMPOSITIONS:
                    return best
            allowance.check()
            started = time.perf_counter()
            found.append(core.decompose(self._native, True, len(found), steps))
            elapsed_s = time.perf_counter() - started
            self._decomposing_s += elapsed_s
            self._task.setting.compile_s += elapsed_s

    def count(self, allowance: Allowance) -> int:
        priority = _priority(self.decomposition(allowance))
        cache_bytes = int(_CACHE_SHARE * allowance.memory_bytes)
        searcher = self._searcher
        try:
            count = searcher.count(priority, Allowance(cache_bytes, allowance.check))
        except MemoryError:
            del self._searcher, searcher
            raise
        return self._packing.unpack(count) if self._packing else count


def _priority(decomposition: core.Decomposition) -> list[float]:
    """Follow a narrow decomposition strictly, and a wide one only to break ties.

    This is the idea of sharpSAT-TD (Korhonen and Järvisalo, 2021).
    """
    depth = decomposition.depth
    if not depth:
        return []
    narrowness = len(depth) / max(1, decomposition.width)
    per_level = _DEPTH_WEIGHT * 2.7 ** min(narrowness, 20) / len(depth) / (1 + max(depth))
    return [-per_level * level for level in depth]
