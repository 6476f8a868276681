"""Shares a sweep's workers among its split counts, the hard counts that are done in pieces.

This is fair-share scheduling: a free worker goes to the split count that has had the least core
time, where a run in flight is charged its whole time limit. Each `SplitCount` chooses its own next
piece. This module turns that into a request for a worker, and queues the outcome for the count's
log on disk.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from pbcount.engines.partition import BrokenCut
from pbcount.errors import InputError
from pbcount.formats import read_bytes
from pbcount.run.limits import Limits
from pbcount.run.result import Outcome
from pbcount.run.status import Status
from pbcount.runner.request import Request
from pbcount.split.ledger import count_name
from pbcount.split.question import SplitRun
from pbcount.split.split_count import TIME_IS_SPENT, PieceRun, SplitCount
from pbcount.split.tree import ROOT
from pbcount.sweep.instances import content_hash
from pbcount.sweep.plan import PendingRun
from pbcount.sweep.saver import Saver

# Called for each run whose split count has ended. The outcome is None if there is no count.
Ending = Callable[[PendingRun, SplitCount, Outcome | None], None]


class PieceTicket(NamedTuple):
    """Identifies a piece's run while it is with a worker. `identity` names its split count."""

    identity: str
    assignment: PieceRun


class SplitScheduler:
    """All split counts of a sweep. Runs with the same content and settings share one."""

    def __init__(self, limits: Limits, saver: Saver, on_ending: Ending) -> None:
        self._limits = limits
        self._saver = saver
        self._on_ending = on_ending
        self._active: dict[str, tuple[SplitCount, list[PendingRun]]] = {}
        self._ended: dict[str, SplitCount] = {}
        self._unfinished: dict[str, str] = {}

    @property
    def startable(self) -> int:
        return sum(split.startable for split, _ in self._active.values())

    @property
    def may_need_more(self) -> bool:
        """Whether a cut is in flight, which may soon give more pieces to start."""
        return any(split.is_cutting for split, _ in self._active.values())

    def add(self, run: PendingRun, load: Callable[[], SplitCount]) -> None:
        """Attach a run to its split count. `load` reads that from disk, the first time."""
        identity = count_name(run.owner)
        if identity not in self._active:
            split = self._ended.pop(identity) if identity in self._ended else load()
            self._active[identity] = (split, [])
        self._active[identity][1].append(run)
        self._end_if_over(identity)

    def progress(self) -> dict[str, str]:
        """A line of progress for each run that has no count yet, by the run's label."""
        active = {
            run.label: split.progress() for split, runs in self._active.values() for run in runs
        }
        return active | self._unfinished

    def start(self) -> PieceTicket:
        """Start a piece of the count that has had the least time, so that none starves."""
        ready = [key for key, (split, _) in self._active.items() if split.startable]
        identity = min(ready, key=lambda key: self._active[key][0].committed_s)
        return PieceTicket(identity, self._active[identity][0].start())

    def request(self, ticket: PieceTicket) -> Request | None:
        """The request to send to a worker.

        The first cut needs the instance's file. If that has changed or cannot be read, this
        finishes the ticket as a failure and returns None.
        """
        _, (run, *_) = self._active[ticket.identity]
        node, is_cut, timeout_s = ticket.assignment
        data = node.problem.encode()
        if node.name == ROOT:
            try:
                if content_hash(data := read_bytes(run.instance.path)) != run.instance.sha256:
                    raise InputError("the file has changed")
            except InputError as error:
                self.finish(ticket, Outcome(status=Status.INVALID, error=error.cause))
                return None
        limits = self._limits
        question = SplitRun(
            None if node.name == ROOT else node.piece, limits.timeout_s if is_cut else None
        )
        options = replace(run.config.options, cores=limits.cores)
        return Request(
            data, run.instance.source, options, question, None, timeout_s, limits.memory_bytes
        )

    def finish(self, ticket: PieceTicket, outcome: Outcome) -> None:
        split, _ = self._active[ticket.identity]
        self._saver.add((split.ledger, split.finish(ticket.assignment, outcome)), is_last=False)
        self._end_if_over(ticket.identity)

    def _end_if_over(self, identity: str) -> None:
        split, runs = self._active[identity]
        if not split.is_over:
            return
        self._ended[identity] = self._active.pop(identity)[0]
        outcome = None
        try:
            outcome = split.outcome() if split.is_counted else None
        except BrokenCut as error:
            split.obstacle = f"{split.ledger.folder} is damaged: {error}"
        for run in runs:
            if outcome is None:
                self._unfinished[run.label] = (
                    f"{split.progress()}: {split.obstacle or TIME_IS_SPENT}"
                )
            self._on_ending(run, split, outcome)
