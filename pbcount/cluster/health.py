"""Tells a faulty node from a faulty instance, and decides where a crashed run is tried again.

A node that lacks a program fails within milliseconds, and so would take nearly every run and every
retry. The remedy is node exclusion (blacklisting), as in Spark and Hadoop: a retry goes to another
node, and a node that keeps failing is set aside. Here that is done separately for each program,
which is pbcount or another counter, so the node still runs the programs that it has.

Each run that crashes on a node is one suspicion against that node. A node with fewer than
`_MOST_SUSPICIONS` is called sound, and any other is set aside. A success with the program clears
all of the node's suspicions. A run that has crashed often enough takes the blame itself, and its
suspicions are withdrawn. If no node is sound, any may be used, so no program is left without one.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable

Program = Hashable  # Another counter's command, or None for pbcount.

# A run is stored as `crashed` after this many crashes on sound nodes, or on any if none is sound.
# It gets more tries while only nodes that have never succeeded have had it. Fewer would blame it
# for passing faults, and more would waste time on a run that always crashes.
MOST_CRASHES = 3
# The limit on a run's crashes on all nodes together. More would get past more faulty nodes, but
# each crash may take as long as a count.
_MOST_TRIES = 8
# With fewer, bad luck would set a good node aside. With more, a faulty one would waste more tries.
_MOST_SUSPICIONS = 3
# A node that was set aside gets new runs again this long after its last crash, in case it has been
# mended. Sooner wastes more tries, and later leaves a mended node idle for longer.
_PROBE_AFTER_S = 300.0


class NodeHealth:
    """The record of crashes. A `task` is any name for a run that stays the same from try to try."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        # For each task that is to be retried, the node of each of its crashes.
        self._crashes: dict[Hashable, list[str]] = {}
        # For each program and node, the tasks whose crashes are held against the node.
        self._suspicions: dict[Program, dict[str, set[Hashable]]] = defaultdict(dict)
        # The time and the cause of each program's latest crash on each node.
        self._last_crashes: dict[tuple[Program, str], tuple[float, str]] = {}
        # The nodes on which each program has succeeded, and those that the user was warned about.
        self._proven: set[tuple[Program, str]] = set()
        self._reported: set[tuple[Program, str]] = set()

    def tried(self, task: Hashable) -> frozenset[str]:
        """The nodes on which this task has crashed."""
        return frozenset(self._crashes.get(task, ()))

    def suitable(
        self, program: Program, tried: frozenset[str], nodes: Collection[str]
    ) -> Collection[str] | None:
        """The live nodes that may take a run that has crashed on those `tried`, or None for all."""
        suspicions = self._suspicions[program]
        if not suspicions and not tried:
            return None
        sound = self._sound(program, nodes)
        if not tried:
            due = time.monotonic() - _PROBE_AFTER_S
            rested = {x for x in suspicions if self._last_crashes[program, x][0] < due}
            return sound | rested.intersection(nodes) if sound else None
        # In order of preference: untried with no suspicion, untried and sound, sound, untried.
        choices = (sound - tried - suspicions.keys(), sound - tried, sound, set(nodes) - tried)
        return next(filter(None, choices), None)

    def note_success(self, task: Hashable, program: Program, node: str) -> None:
        """Record any outcome but a crash, since even a timeout shows that the node works."""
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
        """Record a crash, and return whether the run should be tried again."""
        suspicions, crashes = self._suspicions[program], self._crashes.setdefault(task, [])
        crashes.append(node)
        suspicions.setdefault(node, set()).add(task)
        self._last_crashes[program, node] = (time.monotonic(), cause)
        sound = self._sound(program, nodes)
        counted = [other for other in crashes if self._sound(program, [other]) or not sound]
        # The nodes may still be at fault if the program has never succeeded on any that the run
        # crashed on, and a node without suspicion is left to try.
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
