"""Hands runs to actors as they fall idle, and turns what comes back into rows."""

import contextlib
import signal
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from pbcount.cluster import connection
from pbcount.errors import InputError
from pbcount.formats import read_bytes
from pbcount.limits import Limits
from pbcount.questions import Approximate, Count, Question
from pbcount.questions.marginals import Marginals
from pbcount.questions.sample import Sample
from pbcount.result import Outcome
from pbcount.runner.request import Command, Request
from pbcount.status import Status
from pbcount.store.answers import SCHEMAS, Answers
from pbcount.store.progress import Progress, write_progress
from pbcount.store.writer import Change, Writer
from pbcount.sweep.display import Display
from pbcount.sweep.instances import content_hash
from pbcount.sweep.job import Job
from pbcount.sweep.plan import Plan, Run
from pbcount.sweep.rows import estimate_of, row_of, table_of
from pbcount.sweep.saver import Savable, Saver
from pbcount.sweep.split import MOST_CRASHES, Split
from pbcount.sweep.splits import PieceTicket, Splits

if TYPE_CHECKING:
    from pbcount.cluster.pool import Interruption, Pool

MOST_EVICTIONS = 12  # The run may be what fills the node.
_WAKE_EVERY_S = 0.2
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

# In their order. Each may add runs to the later ones.
STAGES = {
    "run": "to run",
    "split": "to split",
    "marginals": "for marginals",
    "samples": "to sample",
    "estimate": "to estimate",
}


class _RunTicket(NamedTuple):
    run: Run
    sha256: str | None  # Of what was really sent.


_Ticket = _RunTicket | PieceTicket


class Stopped(Exception):
    """A signal ended the sweep. All that had finished is saved."""

    def __init__(self, number: int) -> None:
        self.number = number


class Driver:
    def __init__(
        self, job: Job, plan: Plan, writer: Writer, command: str, display: Display
    ) -> None:
        self._job = job
        self._plan = plan
        self._command = command
        self._folder = writer.folder
        self._saver = Saver(writer)
        self._display = display
        self._answers = {kind: Answers(writer.folder, kind) for kind in SCHEMAS}
        self._queues: dict[str, dict[Limits, deque[Run]]] = {
            name: defaultdict(deque) for name in STAGES
        }
        self._queues["run"].update((limits, deque()) for limits in job.ladder)
        self._splits = Splits(job.ladder[-1], self._saver, self._finish_split)
        for run in plan.runs:
            self._enqueue(run)
        self._piece_evictions: Counter[str] = Counter()
        self._signal: int | None = None
        self._shown_at = 0.0

    def run(self, address: str | None) -> None:
        """Work up the ladder until every run has its last row."""
        first = self._publish(0, None)
        if not self._plan.runs:
            self._display.finish(first)
            return
        top = self._job.ladder[-1]
        try:
            # Ray is slow to shut down, so the rows are saved first. It also sets signal handlers.
            with (
                connection.connect(address, self._job.workers, top) as environment,
                self._catching_signals(),
                self._display,
                self._saver,
            ):
                from pbcount.cluster.pool import Pool

                connection.require_room(top)
                for limits, queue in self._stages():
                    if not self._waiting(queue) or self._signal is not None:
                        continue
                    self._announce(limits, queue)
                    may_grow, notify = address not in (None, "local"), self._display.notify
                    pool: Pool[_Ticket] = Pool(
                        limits, self._job.workers, may_grow, environment, notify
                    )
                    with contextlib.closing(pool):
                        self._drain(queue, pool)
        finally:
            last = self._publish(0, None)
        self._display.finish(last)
        if self._signal is not None:
            raise Stopped(self._signal)

    def _stages(self) -> Iterator[tuple[Limits, deque[Run]]]:
        for queues in self._queues.values():
            yield from queues.items()

    def _enqueue(self, run: Run) -> None:
        name, limits = run.next(self._job)
        if name == "split":
            assert self._job.split_s
            self._splits.add(
                run, partial(Split, self._folder, run.owner, limits, self._job.split_s)
            )
        else:
            self._queues[name][limits].append(run)

    def _waiting(self, queue: deque[Run]) -> int:
        """Pieces have the limits of the ladder's last step, and the seats that its runs leave."""
        is_last_step = queue is self._queues["run"][self._job.ladder[-1]]
        return len(queue) + (self._splits.startable if is_last_step else 0)

    def _announce(self, limits: Limits, queue: deque[Run]) -> None:
        seats = connection.seats(limits)
        at_once = min(seats, self._job.workers or seats)
        work = f"{len(queue)} {STAGES[queue[0].next(self._job).name]}" if queue else "pieces"
        self._display.notify(f"{work} with {limits} each, on room for {at_once} at once")

    def _drain(self, queue: deque[Run], pool: "Pool[_Ticket]") -> None:
        finished, started = 0, None
        while (self._waiting(queue) or pool.in_flight) and self._signal is None:
            while pool.idle and self._waiting(queue):
                started = started or time.monotonic()
                if queue:
                    self._send(queue.popleft(), pool)
                elif piece := self._splits.start():
                    pool.submit(*piece)
            # An actor takes a second to start, and the cut in flight may need it in less.
            pool.resize(self._waiting(queue) or pool.idle * self._splits.may_need_more)
            for ticket, outcome in pool.collect(_WAKE_EVERY_S):
                finished += self._hear(ticket, outcome)
            self._saver.raise_if_failed()
            if (now := time.monotonic()) - self._shown_at >= _WAKE_EVERY_S:
                self._shown_at = now
                left = len(queue) + pool.in_flight
                remaining_s = (now - started) / finished * left if started and finished else None
                self._display.show(self._publish(pool.in_flight, remaining_s))
        for ticket, outcome in pool.collect(0) if pool.in_flight else ():
            self._hear(ticket, outcome)

    def _hear(self, ticket: _Ticket, outcome: "Outcome | Interruption") -> bool:
        if isinstance(ticket, _RunTicket):
            return self._receive(*ticket, outcome)
        if not isinstance(outcome, Outcome) and outcome.eviction:
            self._piece_evictions[ticket.assignment.node.name] += 1
            if self._piece_evictions[ticket.assignment.node.name] >= MOST_EVICTIONS:
                outcome = Outcome(status=Status.MEMOUT, error=outcome.eviction, host=outcome.host)
        self._splits.finish(ticket, outcome if isinstance(outcome, Outcome) else None)
        return False

    def _send(self, run: Run, pool: "Pool[_Ticket]") -> None:
        try:
            data = read_bytes(run.instance.path)
        except InputError as error:
            cause = f"{run.instance.name}: {error.cause}"
            self._receive(run, None, Outcome(status=Status.INVALID, error=cause))
            return
        (stage, limits), config = run.next(self._job), run.config
        request = Request(
            data,
            run.instance.name,
            replace(config.options, cores=limits.cores),
            self._question(stage),
            command=Command(config.command, config.pattern) if config.command else None,
            timeout_s=limits.timeout_s,
            memory_bytes=limits.memory_bytes,
        )
        pool.submit(_RunTicket(run, content_hash(data)), request)

    def _question(self, stage: str) -> Question:
        if stage == "samples":
            return Sample(self._job.samples, seed=0)
        return {"run": Count, "marginals": Marginals, "estimate": Approximate}[stage]()

    def _receive(self, run: Run, sha256: str | None, outcome: "Outcome | Interruption") -> bool:
        """Store a row, or queue the run again, or both. Returns whether it is through this step."""
        if isinstance(outcome, Outcome):
            run.attempts += not run.stages
            run.crashes += outcome.status == Status.CRASHED
            again = outcome.status == Status.CRASHED and run.crashes < MOST_CRASHES
        else:
            run.evictions += [outcome.eviction] if outcome.eviction else []
            again = len(run.evictions) < MOST_EVICTIONS
            run.attempts += not again and not run.stages
            outcome = Outcome(status=Status.CRASHED, error=outcome.eviction, host=outcome.host)
        if again:
            self._enqueue(run)
        elif run.stages:
            self._finish_stage(run, sha256, outcome)
        else:
            limits = self._job.ladder[run.step]
            row = row_of(run, sha256, limits, outcome)
            self._go_on(run, Change(row), run.move_on(self._job, str(outcome.status), limits))
        return not again

    def _finish_stage(self, run: Run, sha256: str | None, outcome: Outcome) -> None:
        name, limits = run.stages[0]
        if name == "estimate":
            self._go_on(run, estimate_of(run, sha256, limits, outcome), run.finish_stage())
        else:
            table = table_of(run, sha256, limits, outcome, self._job.samples, self._answers[name])
            self._go_on(run, table, run.finish_stage())

    def _finish_split(self, run: Run, split: Split, outcome: Outcome | None) -> None:
        limits = self._job.ladder[-1]
        if outcome is None:
            self._go_on(run, lambda: None, run.finish_stage())
        else:
            run.attempts += 1
            row = row_of(run, run.instance.sha256, limits, outcome) | {"pieces": split.tree.pieces}
            self._go_on(run, Change(row), run.move_on(self._job, Status.OK, limits))

    def _go_on(self, run: Run, done: Savable, goes_on: bool) -> None:
        self._saver.add(done, is_last=not goes_on)
        if goes_on:
            self._enqueue(run)

    def _publish(self, running: int, remaining_s: float | None) -> Progress:
        done = self._plan.total - len(self._plan.runs) + self._saver.settled
        splits = self._splits.progress() | self._plan.spent_splits
        progress = Progress(self._command, self._plan.total, done, running, remaining_s, splits)
        write_progress(self._folder, progress)
        return progress

    @contextlib.contextmanager
    def _catching_signals(self) -> Iterator[None]:
        def note(number: int, frame: object) -> None:
            self._signal = number

        # nohup ignores SIGHUP, and must go on doing so.
        caught = [
            n for n in _STOP_SIGNALS if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN
        ]
        before = {number: signal.signal(number, note) for number in caught}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)
