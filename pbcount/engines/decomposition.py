"""Tree decompositions for the search, which get better as the run grows."""

import functools
from typing import Any

from pbcount.engines.allowance import Allowance
from pbcount.native import core

_STEPS = 20_000_000
_STEPS_PER_ROW = 300
_MOST_GREEDY_TRIES = 30
_SECONDS_PER_BAG_ENTRY = 1e-7
_MOST_GREEDY_S = 0.05
_MOST_EDGES = 200_000  # goatd cannot be stopped, and on larger graphs it passes its budget.
_MOST_EDGES_TO_CUT = 30_000


@functools.cache
def _goatd() -> Any:
    try:
        import goatd
    except ImportError:
        return None
    return goatd


class Decomposer:
    """Keeps the best decomposition so far.

    Attributes:
        spent_s: the time that all tries have taken.
    """

    def __init__(self, problem: core.Problem, rows: int) -> None:
        self.spent_s = 0.0
        self._problem = problem
        self._steps = _STEPS + _STEPS_PER_ROW * rows
        self._best: core.Decomposition | None = None
        self._tries = 0
        self._has_cut = False

    def best(self, allowance: Allowance) -> core.Decomposition:
        """At first, the best of as many greedy ones as are cheap beside the search itself."""
        while self._best is None or (
            self._tries < _MOST_GREEDY_TRIES and self.spent_s < min(self._worth_s(), _MOST_GREEDY_S)
        ):
            self.improve(0, allowance)
        return self._best

    def improve(self, budget_s: float, allowance: Allowance) -> None:
        """One more try: with goatd's portfolio if there is time for it, and else by min-fill."""
        allowance.check()
        started = allowance.now()
        try:
            if budget_s and self._graph and (tree := self._by_goatd(budget_s, allowance)):
                found = core.decompose_in_order(self._problem, _elimination(tree), allowance)
            else:
                found = core.decompose(self._problem, True, self._tries, self._steps, allowance)
        finally:
            self.spent_s += allowance.now() - started
        self._tries += 1
        if self._best is None or found.log2_cost < self._best.log2_cost:
            self._best = found

    def _by_goatd(self, budget_s: float, allowance: Allowance) -> Any:
        """Its portfolio goes by the time. So under a work clock, FlowCutter alone has one try."""
        if not allowance.work_clock:
            budget_ms = 1 + int(500 * budget_s)  # It may take twice its budget.
            return _goatd().decompose(self._graph, seed=self._tries, budget_ms=budget_ms)
        if self._has_cut or len(self._graph.edges) > _MOST_EDGES_TO_CUT:
            return None
        self._has_cut = True
        return _goatd().decompose(self._graph, order="flowcutter", steps=1)

    def _worth_s(self) -> float:
        assert self._best
        return float(0.05 * _SECONDS_PER_BAG_ENTRY * 2 ** min(self._best.log2_cost, 60))

    @functools.cached_property
    def _graph(self) -> Any:
        vertices, edges = core.graph_of(self._problem)
        return _goatd().Graph(vertices, edges) if len(edges) <= _MOST_EDGES and _goatd() else None


def _elimination(tree: Any) -> list[int]:
    """An order that is no wider than the tree: from the leaves, each vertex at its last bag."""
    bags = tree.bags
    neighbours: list[list[int]] = [[] for _ in bags]
    for one, other in tree.edges:
        neighbours[one].append(other)
        neighbours[other].append(one)
    from_the_root: dict[int, None] = {}
    seen, waiting = set(), list(range(len(bags)))
    while waiting:
        if (bag := waiting.pop()) not in seen:
            seen.add(bag)
            from_the_root.update(dict.fromkeys(bags[bag]))
            waiting += neighbours[bag]
    return list(from_the_root)[::-1]
