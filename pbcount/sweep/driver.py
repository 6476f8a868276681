"""Hands runs to actors as they fall idle, and turns what comes back into rows."""

import contextlib
import signal
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from typing import TYPE_CHECKING, Any

from pbcount.cluster import connection
from pbcount.errors import InputError
from pbcount.formats import read_bytes
from pbcount.limits import Limits
from pbcount.questions import Approximate, Count, Question
from pbcount.questions.marginals import Marginals
from pbcount.questions.sample import Sample
from pbcount.result import Outcome
from pbcount.runner.request import Command, Request
from pbcount.sheets import Figures, Models
from pbcount.status import Status
from pbcount.store.answers import SCHEMAS, Answers, Record
from pbcount.store.progress import Progress, write_progress
from pbcount.store.writer import Change, Writer
from pbcount.sweep.display import Display
from pbcount.sweep.instances import content_hash, storable
from pbcount.sweep.job import Job
from pbcount.sweep.plan import Plan, Run
from pbcount.sweep.saver import Deed, Saver
from pbcount.version import __version__

if TYPE_CHECKING:
    from pbcount.cluster.pool import Interruption, Pool

MOST_CRASHES = 3
MOST_EVICTIONS = 12  # The run may be what fills the node.
_WAKE_EVERY_S = 0.2
_MOST_WARNINGS = 20
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

# In their order. Each may add runs to the later ones.
STAGES = {
    "run": "to run",
    "marginals": "for marginals",
    "samples": "to sample",
    "estimate": "to estimate",
}

_Ticket = tuple[Run, str | None]  # With the hash of what was really sent.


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
        for run in plan.runs:
            self._enqueue(run)
        self._signal: int | None = None
        self._shown_at = 0.0

    def run(self, address: str | None) -> None:
        """Work up the ladder until every run has its last row."""
        first = self._publish(0, None)
        if not self._plan.runs:
            self._display.finish(first)
            return
        most_bytes = self._job.ladder[-1].memory_bytes
        try:
            # Ray is slow to shut down, so the rows are saved first. It also sets signal handlers.
            with (
                connection.connect(address, self._job.workers, most_bytes) as environment,
                self._catching_signals(),
                self._display,
                self._saver,
            ):
                from pbcount.cluster.pool import Pool

                connection.require_room(most_bytes)
                for limits, queue in self._stages():
                    if not queue or self._signal is not None:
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
        self._queues[name][limits].append(run)

    def _announce(self, limits: Limits, queue: deque[Run]) -> None:
        seats = connection.seats(limits.memory_bytes)
        at_once = min(seats, self._job.workers or seats)
        work = f"{len(queue)} {STAGES[queue[0].next(self._job).name]}"
        self._display.notify(f"{work} with {limits} each, on room for {at_once} at once")

    def _drain(self, queue: deque[Run], pool: "Pool[_Ticket]") -> None:
        finished, started = 0, None
        while (queue or pool.in_flight) and self._signal is None:
            while queue and pool.idle:
                started = started or time.monotonic()
                self._send(queue.popleft(), pool)
            pool.resize(len(queue))
            for (run, sha256), outcome in pool.collect(_WAKE_EVERY_S):
                finished += self._receive(run, sha256, outcome)
            self._saver.raise_if_failed()
            if (now := time.monotonic()) - self._shown_at >= _WAKE_EVERY_S:
                self._shown_at = now
                left = len(queue) + pool.in_flight
                remaining_s = (now - started) / finished * left if started and finished else None
                self._display.show(self._publish(pool.in_flight, remaining_s))
        for (run, sha256), outcome in pool.collect(0) if pool.in_flight else ():
            self._receive(run, sha256, outcome)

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
            config.options,
            self._question(stage),
            command=Command(config.command, config.pattern) if config.command else None,
            timeout_s=limits.timeout_s,
            memory_bytes=limits.memory_bytes,
        )
        pool.submit((run, content_hash(data)), request)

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
            change = self._beside_the_row(run, sha256, outcome)
            self._saver.add(change, is_last=not run.finish_stage())
            if run.stages:
                self._enqueue(run)
        else:
            limits = self._job.ladder[run.step]
            row = _row(run, sha256, limits, outcome)
            goes_on = run.move_on(self._job, str(outcome.status), limits)
            self._saver.add(Change(row), is_last=not goes_on)
            if goes_on:
                self._enqueue(run)
        return not again

    def _beside_the_row(self, run: Run, sha256: str | None, outcome: Outcome) -> Change | Deed:
        """If the file has changed since its count, nothing is stored."""
        name, limits = run.stages[0]
        if name == "estimate":
            return _amendment(run, sha256, limits, outcome)
        if sha256 != run.instance.sha256:
            return lambda: None
        sheet = outcome.answer if outcome.status == Status.OK else None
        assert sheet is None or isinstance(sheet, Figures | Models)
        status, error = str(outcome.status), outcome.error
        if isinstance(sheet, Models) and not all(x.fits_a_word for x in sheet.variables):
            sheet, status, error = None, Status.INVALID, "an integer does not fit 64 bits"
        record = Record(status, error, limits.timeout_s, limits.memory_bytes, self._job.samples)
        return partial(self._answers[name].save, run.owner, record, sheet)

    def _publish(self, running: int, remaining_s: float | None) -> Progress:
        done = self._plan.total - len(self._plan.runs) + self._saver.settled
        progress = Progress(self._command, self._plan.total, done, running, remaining_s)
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


def _row(run: Run, sha256: str | None, limits: Limits, outcome: Outcome) -> dict[str, Any]:
    warnings = list(outcome.warnings or ())
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"and {len(warnings) - _MOST_WARNINGS} more"]
    if run.evictions and outcome.error != run.evictions[-1]:
        warnings.append(f"it was repeated, since Ray ended it: {run.evictions[-1]}")
    keeps_estimate = outcome.status != Status.OK and sha256 == run.instance.sha256
    return {
        **(run.estimate if keeps_estimate else {}),
        **outcome.stored(),
        **run.naming(),
        "status": str(outcome.status),
        "error": storable(outcome.error or "") or None,
        "warnings": storable("\n".join(warnings)) or None,
        "sha256": sha256,
        "settings": run.config.settings_text,
        "timeout_s": limits.timeout_s,
        "memory_bytes": limits.memory_bytes,
        "attempt": run.attempts,
        "version": __version__,
        "finished_at": datetime.now(UTC),
    }


def _amendment(run: Run, sha256: str | None, limits: Limits, outcome: Outcome) -> Change:
    """An estimate for a stored row. If the file has changed since its count, there is none."""
    columns = outcome.last_estimate().columns()
    columns["estimate_note"] = storable(columns["estimate_note"] or "") or None
    if run.estimate and (columns["estimate_work"] or 0) < (run.estimate["estimate_work"] or 0):
        columns = run.estimate  # It got further then.
    columns = {**columns, "estimate_timeout_s": limits.timeout_s}
    key = {"instance": run.instance.name, "config": run.config.name}
    return Change(key | (columns if sha256 == run.instance.sha256 else {}), amends=True)
