"""Tells a faulty node from a faulty instance, and decides where a crashed run is tried again.

A node that lacks a program fails within milliseconds, and so would take nearly every run and every
retry. As in Spark and Hadoop, a retry goes to another node, and a node that keeps failing is set
aside. Ours does so for each program apart, so that node still runs the programs that it has.

A crash is held against the node until the node succeeds with that program, or until the run has
crashed often enough to take the blame itself. No program is ever left without a node.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable

Program = Hashable  # Another counter's command, or None for pbcount.

MOST_CRASHES = 3  # Of one run on sound nodes, before it gets a `crashed` row.
_MOST_TRIES = 8  # Of one run in all, since a crash may take as long as a count.
_MOST_SUSPICIONS = 3  # Fewer would idle a node by bad luck, and more would waste tries.
_PROBE_AFTER_S = 300.0  # A node that was set aside then gets a run, in case it has been mended.


class NodeHealth:
    """A `task` is any name for a run that stays the same from try to try."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        self._crashes: dict[
            Hashable, list[str]
        ] = {}  # The nodes, for each task that is to be retried.
        self._suspicions: dict[Program, dict[str, set[Hashable]]] = defaultdict(dict)
        self._last_crashes: dict[tuple[Program, str], tuple[float, str]] = {}  # When, and what.
        self._proven: set[tuple[Program, str]] = set()
        self._reported: set[tuple[Program, str]] = set()

    def tried(self, task: Hashable) -> frozenset[str]:
        """The nodes on which it has crashed."""
        return frozenset(self._crashes.get(task, ()))

    def suitable(
        self, program: Program, tried: frozenset[str], nodes: Collection[str]
    ) -> Collection[str] | None:
        """The best live nodes for a run that has crashed on those `tried`, or None for any."""
        suspicions = self._suspicions[program]
        if not suspicions and not tried:
            return None
        sound = self._sound(program, nodes)
        if not tried:
            due = time.monotonic() - _PROBE_AFTER_S
            rested = {x for x in suspicions if self._last_crashes[program, x][0] < due}
            return sound | rested.intersection(nodes) if sound else None
        choices = (sound - tried - suspicions.keys(), sound - tried, sound, set(nodes) - tried)
        return next(filter(None, choices), None)

    def note_success(self, task: Hashable, program: Program, node: str) -> None:
        """Any outcome but a crash is one."""
        self._proven.add((program, node))
        self._suspicions[program].pop(node, None)
        self._reported.discard((program, node))
        for other in self._crashes.pop(task, ()):
            if not self._sound(program, [other]) and (program, other) not in self._reported:
                self._reported.add((program, other))
                self._notify(
                    f"node {other[:8]} keeps failing where others succeed, and is set aside for "
                    f"runs of that program. {self._last_crashes[program, other][1]}"
                )

    def note_crash(
        self, task: Hashable, program: Program, node: str, cause: str, nodes: Collection[str]
    ) -> bool:
        """Returns whether to try again."""
        suspicions, crashes = self._suspicions[program], self._crashes.setdefault(task, [])
        crashes.append(node)
        suspicions.setdefault(node, set()).add(task)
        self._last_crashes[program, node] = (time.monotonic(), cause)
        sound = self._sound(program, nodes)
        counted = [other for other in crashes if self._sound(program, [other]) or not sound]
        may_be_the_nodes = bool(sound - suspicions.keys() - set(crashes)) and not any(
            (program, other) in self._proven for other in crashes
        )
        if (len(counted) < MOST_CRASHES or may_be_the_nodes) and len(crashes) < _MOST_TRIES:
            return True
        for other in set(self._crashes.pop(task)) & suspicions.keys():
            suspicions[other].discard(task)
            if not suspicions[other]:
                del suspicions[other]
        return False

    def _sound(self, program: Program, nodes: Collection[str]) -> set[str]:
        suspicions = self._suspicions[program]
        return {node for node in nodes if len(suspicions.get(node, ())) < _MOST_SUSPICIONS}
