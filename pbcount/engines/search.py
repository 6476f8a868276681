"""The search engine, for many sparse rows: component caching, along a tree decomposition."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from pbcount.engines.base import Allowance, Task, to_native
from pbcount.engines.budget import Packing
from pbcount.engines.decomposition import Decomposer
from pbcount.model.problem import Problem
from pbcount.native import core

Found = TypeVar("Found")
Search = Callable[[list[float], Allowance], Found]  # Takes each variable's priority.

_DECOMPOSING_SHARE = 0.15
_LONGEST_TRY_S = 0.25
_SHORTEST_TRY_S = 0.05
_BITS_WORTH_A_RESTART = 1.5
_LARGEST_PACKING_LIMBS = 1 << 13
_CACHE_SHARE = 0.6
_DEPTH_WEIGHT = 1000


class _BetterDecomposition(Exception):
    pass


class SearchEngine:
    """With `pack_budget`, a budget row becomes a polynomial, and otherwise it propagates."""

    name = "search"

    def __init__(self, task: Task, pack_budget: bool = True) -> None:
        self._task = task
        self._pack_budget = pack_budget
        self._searching_s = 0.0

    @cached_property
    def _packing(self) -> Packing | None:
        budget = self._task.budget if self._pack_budget else None
        if budget is None or not self._task.problem.hidden.isdisjoint(
            map(abs, budget.row.literals)
        ):
            return None
        packing = Packing.for_problem(self._task.problem, budget)
        return packing if packing.limbs <= _LARGEST_PACKING_LIMBS else None

    @property
    def packs_a_budget(self) -> bool:
        return self._packing is not None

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

    @cached_property
    def _compiler(self) -> core.Compiler:
        return core.Compiler(self._native)

    @cached_property
    def _decomposer(self) -> Decomposer:
        return Decomposer(self._native, len(self._problem.rows))

    def decomposition(self, allowance: Allowance, improve_s: float = 0) -> core.Decomposition:
        spent_s = self._decomposer.spent_s
        try:
            if improve_s:
                self._decomposer.improve(improve_s, allowance)
            return self._decomposer.best(allowance)
        finally:
            self._task.setting.compile_s += self._decomposer.spent_s - spent_s

    def count(self, allowance: Allowance) -> int:
        packing, findings = self._packing, self._task.findings
        if findings is None:
            count = self._persist(lambda *arguments: self._searcher.count(*arguments), allowance)
            return packing.unpack(count) if packing else count
        self._persist(lambda *arguments: self._compiler.search(*arguments), allowance)
        if packing is None:
            return self._compiler.trace(0, 1, 0, allowance, findings)
        digits, least = packing.budget.row.slack + 1, packing.budget.least_load
        count = self._compiler.trace(packing.limbs, digits, least, allowance, findings)
        if not findings.samples:
            findings.values = {x: packing.unpack(packed) for x, packed in findings.values.items()}
        return packing.unpack(count)

    def cost_distribution(
        self, costs: dict[int, int], most: int, allowance: Allowance
    ) -> dict[int, int]:
        """The weight of each of the `most` lowest costs. The task must have no budget."""
        assert not self._task.budget
        self._persist(lambda *arguments: self._compiler.search(*arguments), allowance)
        return self._compiler.cost_distribution(costs, most, allowance)

    def _persist(self, search: Search[Found], allowance: Allowance) -> Found:
        """A much better decomposition starts the search again, with all that it has learnt."""
        while True:
            try:
                return self._search(search, allowance)
            except _BetterDecomposition:
                continue
            except MemoryError:
                for half_done in ("_searcher", "_compiler"):
                    self.__dict__.pop(half_done, None)
                raise

    def _search(self, search: Search[Found], allowance: Allowance) -> Found:
        followed = self.decomposition(allowance)
        last_check = allowance.now()

        def check() -> None:
            nonlocal last_check
            self._searching_s += allowance.now() - last_check
            allowance.check()
            # The time for decompositions grows with the root of the search's, after a second.
            earned_s = _DECOMPOSING_SHARE * min(self._searching_s, self._searching_s**0.5)
            spent_s = self._decomposer.spent_s
            if (owed_s := earned_s - spent_s) > min(_SHORTEST_TRY_S + spent_s / 2, _LONGEST_TRY_S):
                found = self.decomposition(allowance, min(owed_s, _LONGEST_TRY_S))
                if found.log2_cost < followed.log2_cost - _BITS_WORTH_A_RESTART:
                    raise _BetterDecomposition
            last_check = allowance.now()

        cache_bytes = int(_CACHE_SHARE * allowance.memory_bytes)
        watched = replace(allowance, memory_bytes=cache_bytes, check=check)
        return search(_priority(followed), watched)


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
