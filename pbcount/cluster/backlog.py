"""The queue of work that waits for a worker, in which not every node may take every item.

Which nodes may take an item depends only on its program (pbcount or another counter) and on the
nodes where it has crashed; health.py has the rules. So items that agree in both share one first-in,
first-out queue, and finding work for a node looks only at the head of each queue.
"""

import itertools
from collections import deque
from collections.abc import Collection, Hashable
from typing import Generic, TypeVar

from pbcount.cluster.health import NodeHealth, Program

Work = TypeVar("Work")


class Backlog(Generic[Work]):
    """Work that has crashed on the most nodes goes first, and otherwise the oldest does."""

    def __init__(self, health: NodeHealth) -> None:
        self._health = health
        self._groups: dict[tuple[Program, frozenset[str]], deque[tuple[int, Work]]] = {}
        self._arrivals = itertools.count()
        self._size = 0

    def __len__(self) -> int:
        return self._size

    def add(self, work: Work, task: Hashable, program: Program) -> None:
        group = self._groups.setdefault((program, self._health.tried(task)), deque())
        group.append((next(self._arrivals), work))
        self._size += 1

    def take(self, node: str, nodes: Collection[str]) -> Work | None:
        """Remove and return the next work that this node may take. `nodes` are the live ones."""
        for key in sorted(self._groups, key=lambda key: (-len(key[1]), self._groups[key][0][0])):
            if (suitable := self._health.suitable(*key, nodes)) is None or node in suitable:
                _, work = self._groups[key].popleft()
                self._size -= 1
                if not self._groups[key]:
                    del self._groups[key]
                return work
        return None

    def unsuitable(self, nodes: Collection[str]) -> set[str]:
        """Those of the live nodes that may take none of the work."""
        left = None
        for key in self._groups:
            if (suitable := self._health.suitable(*key, nodes)) is None:
                return set()
            left = set(nodes if left is None else left).difference(suitable)
        return set(nodes) if left is None else left
