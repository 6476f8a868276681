"""Work that an incremental counter keeps from one count to the next."""

from collections import OrderedDict
from collections.abc import Hashable

from pbcount.model.problem import Problem
from pbcount.native import core

_MOST_TERMS = 4_000_000


class SharedCache:
    """Counts of whole components, and the search engine's cache of their parts.

    Everything is keyed by content, so no edit of the formula can make an entry wrong.
    """

    def __init__(self) -> None:
        self.search = core.Cache()
        self._names: dict[Hashable, int] = {}
        self._counts: OrderedDict[Hashable, tuple[int, str, int]] = OrderedDict()
        self._terms = 0

    def name(self, content: Hashable) -> int:
        """A number that stands for this content, and for nothing else, in the search's keys."""
        return self._names.setdefault(content, len(self._names))

    def find(self, problem: Problem) -> tuple[int, str] | None:
        """A component's count, and the engine that found it."""
        key = _key(problem)
        if key not in self._counts:
            return None
        self._counts.move_to_end(key)
        return self._counts[key][:2]

    def store(self, problem: Problem, count: int, engine: str) -> None:
        terms = 10 + sum(len(row.literals) for row in problem.rows)
        self._counts[_key(problem)] = (count, engine, terms)
        self._terms += terms
        while self._terms > _MOST_TERMS and self._counts:
            self._terms -= self._counts.popitem(last=False)[1][2]


def _key(problem: Problem) -> Hashable:
    return frozenset(problem.rows), frozenset(problem.weights.items()), problem.hidden
