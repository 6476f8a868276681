"""The search engine, for many sparse rows: component caching, along a tree decomposition."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from pbcount.engines.allowance import Allowance
from pbcount.engines.base import LEAST_SHARE, Engine, Fit, Prediction
from pbcount.engines.budget import Packing
from pbcount.engines.decomposition import Decomposer
from pbcount.engines.partition import Partition, into_cubes
from pbcount.engines.queries import (
    Answer,
    CostQuery,
    CountQuery,
    MarginalsQuery,
    SamplesQuery,
)
from pbcount.engines.task import Task, to_native
from pbcount.model.problem import Problem
from pbcount.native import core

Found = TypeVar("Found")
Search = Callable[[list[float], Allowance], Found]  # Takes each variable's priority.

_LOG2_STEPS_PER_NODE = 4  # A node of the search costs about as much as 16 states of the frontier.
# Its shares of the favourite's time. It is the likeliest winner whenever the favourite's prediction
# may be wrong, and so gets much more then.
_SHARE_IF_PREDICTED = 0.08
_SHARE_IF_UNPREDICTED = 0.6
_SHARE_OF_THE_VARIANT = 0.03

_DECOMPOSING_SHARE = 0.15
_LONGEST_TRY_S = 0.25
_SHORTEST_TRY_S = 0.05
_BITS_WORTH_A_RESTART = 1.5
_LARGEST_PACKING_LIMBS = 1 << 13
_CACHE_SHARE = 0.6
_DEPTH_WEIGHT = 1000


class _BetterDecomposition(Exception):
    pass


class SearchEngine(Engine):
    """With `pack_budget`, a budget row becomes a generating function. Otherwise it propagates."""

    name = "search"
    queries = (CountQuery, MarginalsQuery, SamplesQuery, CostQuery)
    resumes = True
    rivals_factor = 2  # It is the favourite when no prediction is good, so the choice is unsure.

    def __init__(self, task: Task, pack_budget: bool = True) -> None:
        super().__init__(task)
        self._pack_budget = pack_budget
        self._searching_s = 0.0

    def fit(self) -> Fit:
        return Fit.GENERAL if self._pack_budget else Fit.UNLIKELY

    def predict(self, allowance: Allowance) -> Prediction:
        """The cost of dynamic programming over the tree decomposition.

        That takes a long row for one bit of state, which is true only of rows like clauses. Under a
        projection, the search cannot follow the decomposition freely.
        """
        if self.task.problem.hidden:
            return Prediction(None, "it cannot predict its cost under a projection")
        if any(min(row.degree, row.slack) > 2 for row in self.task.unbudgeted.rows):
            return Prediction(None, "it cannot predict its cost for constraints other than clauses")
        found = self.decomposition(allowance)
        reason = f"its best tree decomposition so far has width {found.width}"
        return Prediction(found.log2_cost + _LOG2_STEPS_PER_NODE, reason)

    def share(self, favourite: Prediction) -> float:
        if self.task.has_few_dense_rows:
            return LEAST_SHARE
        if not self._pack_budget:
            return _SHARE_OF_THE_VARIANT
        return _SHARE_IF_PREDICTED if favourite.is_reliable else _SHARE_IF_UNPREDICTED

    def variants(self) -> list[Engine]:
        """Where a budget is tight, it prunes better as a row than as a generating function."""
        is_useful = not self.task.has_few_dense_rows and self._packing is not None
        return [SearchEngine(self.task, pack_budget=False)] if is_useful else []

    def cut(self, limit_s: float, allowance: Allowance) -> Partition:
        """Cubes over its own first decisions: near the decomposition's root, and in many rows."""
        problem, variables = self.task.problem, self.task.variables
        depths = dict(zip(variables, self.decomposition(allowance).depth, strict=False))
        uses = Counter(abs(literal) for row in problem.rows for literal in row.literals)
        ranked = sorted(variables, key=lambda x: (depths.get(x, math.inf), -uses[x]))
        return into_cubes(problem, ranked)

    @cached_property
    def _packing(self) -> Packing | None:
        budget = self.task.budget if self._pack_budget else None
        if budget is None or not self.task.problem.hidden.isdisjoint(map(abs, budget.row.literals)):
            return None
        packing = Packing.for_problem(self.task.problem, budget)
        return packing if packing.limbs <= _LARGEST_PACKING_LIMBS else None

    @cached_property
    def _problem(self) -> Problem:
        return self._packing.weigh(self.task.unbudgeted) if self._packing else self.task.problem

    @cached_property
    def _native(self) -> core.Problem:
        return to_native(self._problem) if self._packing else self.task.native

    @cached_property
    def _searcher(self) -> core.Searcher:
        problem, variables, shared = self._problem, self.task.variables, self.task.context.cache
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
            self.task.context.compile_s += self._decomposer.spent_s - spent_s

    def run(self, allowance: Allowance) -> Answer:
        packing, query = self._packing, self.task.query
        if isinstance(query, CountQuery):
            count = self._persist(lambda *arguments: self._searcher.count(*arguments), allowance)
            return Answer(packing.unpack(count) if packing else count)
        self._persist(lambda *arguments: self._compiler.search(*arguments), allowance)
        if isinstance(query, CostQuery):
            costs = self._compiler.cost_distribution(query.costs, query.most, allowance)
            return Answer(sum(costs.values()), costs)
        if packing is None:
            return Answer(*self._compiler.trace(0, 1, 0, allowance, query))
        digits, least = packing.budget.row.slack + 1, packing.budget.least_load
        count, values = self._compiler.trace(packing.limbs, digits, least, allowance, query)
        if isinstance(query, MarginalsQuery):
            values = {x: packing.unpack(packed) for x, packed in values.items()}
        return Answer(packing.unpack(count), values)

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
        self.log("search: branches along a tree decomposition of width %d", followed.width)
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
