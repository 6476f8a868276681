"""A pool of actors that follows the cluster as it grows and shrinks, and outlives its failures."""

import pickle
import re
import sys
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import ray
from ray.exceptions import OutOfMemoryError, RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from pbcount.cluster import actor, connection
from pbcount.run.limits import Limits
from pbcount.run.result import Outcome
from pbcount.run.status import Status
from pbcount.runner.request import Request
from pbcount.support.units import format_bytes
from pbcount.version import __version__

Ticket = TypeVar("Ticket")

_SURVEY_EVERY_S = 1.0
# Ray puts an argument of 100 KB into its object store, which spills to a disk that may be full.
_CHUNK_BYTES = 90_000
_MOST_NEW_ACTORS_AT_ONCE = 64
_MOST_FAILED_STARTS = 50
_SILENCE_S = 120.0  # Past its time limit, after which a worker is taken to be stuck.
_PATIENCE_S = 10.0
_FIRST_REST_S = 1.0  # Of a node that is short of memory. Each further rest is twice as long.
_LONGEST_REST_S = 60.0
_SHORT_OF_MEMORY = re.compile(r"running low on memory|memory pressure", re.IGNORECASE)

ray.cloudpickle.register_pickle_by_value(actor)
_Worker: Any = ray.remote(actor.Worker)
_roll_call: Any = ray.remote(actor.answer_roll_call)


@dataclass
class _Seat:
    handle: Any
    node: str = ""
    host: str = ""


@dataclass
class _Busy(Generic[Ticket]):
    seat: _Seat
    ticket: Ticket
    since: float
    reason: str = "it gave no answer"


@dataclass(frozen=True)
class Interruption:
    """A run was cut short, through no fault of its instance.

    Attributes:
        eviction: Ray's reason, if its memory monitor ended the run. If not, the node was lost.
    """

    host: str
    eviction: str | None = None


class Finished(NamedTuple, Generic[Ticket]):
    ticket: Ticket
    outcome: Outcome | Interruption
    node: str


def unpack(reply: bytes | None) -> Outcome:
    """What a worker's reply says."""
    if reply is None:
        return Outcome(status=Status.CRASHED, error="the worker's helper process died")
    outcome: Outcome = pickle.loads(reply)
    return outcome


def _is_eviction(error: RayError) -> bool:
    """A worker that was ended while it was idle is only a dead actor, with the reason in words."""
    return isinstance(error, OutOfMemoryError) or bool(_SHORT_OF_MEMORY.search(str(error)))


def _reason(error: RayError | None) -> str:
    text = " ".join(str(error).split())
    text = text.rpartition("Worker exit detail: ")[2]
    return re.sub(r"\b([0-9a-f]{8})[0-9a-f]{24,}\b", r"\1", text)[:400]


class Pool(Generic[Ticket]):
    """Runs requests under one pair of limits, with at most one in flight for each actor.

    A ticket is the caller's name for a request. It comes back from `collect` with the outcome,
    or with what interrupted the run.

    Attributes:
        nodes: how many runs each live node can hold, for those that can count.
    """

    def __init__(
        self,
        limits: Limits,
        most_workers: int | None,
        may_grow: bool,
        environment: connection.Environment,
        notify: Callable[[str], None],
    ) -> None:
        self._limits = limits
        self._most_workers = most_workers or sys.maxsize
        self._may_grow = may_grow
        self._environment = environment
        self._notify = notify
        self._idle: list[_Seat] = []
        self._starting: dict[Any, _Seat] = {}
        self._busy: dict[Any, _Busy[Ticket]] = {}
        self._inquests: dict[Any, _Busy[Ticket]] = {}
        self._unfit_nodes: dict[str, str] = {}
        self._rests: dict[str, float] = {}  # How long each node last rested.
        self._resting_until: dict[str, float] = {}
        self._failed_starts = 0
        self.nodes: dict[str, int] = {}
        self._avoided: set[str] = set()  # By the actors that are pending.
        self._surveyed_at = -_SURVEY_EVERY_S
        self._waiting_since: float | None = time.monotonic()

    @property
    def idle(self) -> list[str]:
        """The node of each idle actor."""
        return [seat.node for seat in self._idle]

    @property
    def in_flight(self) -> int:
        return len(self._busy) + len(self._inquests)

    def submit(self, ticket: Ticket, request: Request, node: str) -> None:
        seat = self._idle.pop(next(at for at, idle in enumerate(self._idle) if idle.node == node))
        data = pickle.dumps(request)
        *starts, last = range(0, len(data), _CHUNK_BYTES)
        for start in starts:
            seat.handle.take.remote(data[start : start + _CHUNK_BYTES])
        self._waiting_since = time.monotonic()
        self._busy[seat.handle.run.remote(data[last:])] = _Busy(seat, ticket, self._waiting_since)

    def resize(self, waiting: int, unsuitable: Collection[str] = ()) -> None:
        """Have actors for the requests that wait, and no others. None is on an unsuitable node.

        Actors that no node has room for stay pending. That is what makes an autoscaler add nodes,
        and they start as soon as any node joins.
        """
        if time.monotonic() - self._surveyed_at >= _SURVEY_EVERY_S:
            self._survey(waiting)
        self._avoid(unsuitable)
        seats = sum(self.nodes.values())
        room = seats + (max(2, seats) if self._may_grow else 0)
        wanted = min(waiting, min(room, self._most_workers) - len(self._busy))
        surplus = len(self._starting) + len(self._idle) - max(wanted, 0)
        for _ in range(surplus):
            ray.kill((self._starting.popitem()[1] if self._starting else self._idle.pop()).handle)
        for _ in range(min(-surplus, _MOST_NEW_ACTORS_AT_ONCE)):
            self._add_actor()

    def collect(self, timeout_s: float) -> list[Finished[Ticket]]:
        connection.require_alive()
        pending = [*self._busy, *self._starting, *self._inquests]
        if not pending:
            time.sleep(timeout_s)
            return []
        ready, others = ray.wait(pending, timeout=timeout_s)
        if ready and len(others) > 2:  # One scan of a large pool serves all that are ready.
            ready += ray.wait(others, num_returns=len(others), timeout=0)[0]
        finished: list[Finished[Ticket]] = []
        for reference in ready:
            try:
                value, error = ray.get(reference), None
            except RayError as raised:
                value, error = None, raised
            if reference in self._starting:
                self._welcome(self._starting.pop(reference), value, error)
            elif reference in self._inquests:
                finished.append(self._verdict(self._inquests.pop(reference), bool(value)))
            elif error and _is_eviction(error):
                finished.append(self._evict(self._busy.pop(reference), error))
            elif error:
                self._open_inquest(replace(self._busy.pop(reference), reason=_reason(error)))
            else:
                busy = self._busy.pop(reference)
                self._idle.append(busy.seat)
                self._rests.pop(busy.seat.node, None)
                outcome = replace(unpack(value), host=busy.seat.host)
                finished.append(Finished(busy.ticket, outcome, busy.seat.node))
        return finished

    def close(self) -> None:
        try:
            connection.require_alive()
        except connection.ClusterError:
            return
        for seat in [*self._idle, *self._starting.values(), *(b.seat for b in self._busy.values())]:
            ray.kill(seat.handle)

    def _avoid(self, unsuitable: Collection[str]) -> None:
        for seat in [seat for seat in self._idle if seat.node in unsuitable] if unsuitable else ():
            self._idle.remove(seat)
            ray.kill(seat.handle)
        avoided = {*unsuitable, *self._unfit_nodes, *self._resting_until}
        while self._starting and not self._avoided <= avoided:  # They could now go to more nodes.
            ray.kill(self._starting.popitem()[1].handle)
        self._avoided = avoided

    def _count_seats(self) -> None:
        connection.require_alive()
        seats = connection.seats(self._limits)
        self.nodes = {node: many for node, many in seats.items() if node not in self._unfit_nodes}

    def _add_actor(self) -> None:
        options: dict[str, Any] = {
            "num_cpus": self._limits.cores,
            "memory": self._limits.memory_bytes,
        }
        if self._avoided:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(self._avoided)})"}
        handle = _Worker.options(**options, enable_task_events=False).remote(self._environment)
        self._starting[handle.start.remote()] = _Seat(handle)

    def _survey(self, waiting: int) -> None:
        now = self._surveyed_at = time.monotonic()
        self._count_seats()
        for node in [node for node, until in self._resting_until.items() if until <= now]:
            del self._resting_until[node]
        for reference, busy in list(self._busy.items()):
            if now - busy.since > self._limits.timeout_s + _SILENCE_S:
                self._open_inquest(self._busy.pop(reference))
        since = self._waiting_since
        if waiting and not self._busy and since is not None and now - since > _PATIENCE_S:
            memory = format_bytes(self._limits.memory_bytes)
            cpus = f"{self._limits.cores} free CPUs" if self._limits.cores > 1 else "a free CPU"
            self._notify(f"waiting for a node with {cpus} and {memory} of memory")
            self._waiting_since = None

    def _welcome(
        self, seat: _Seat, greeting: actor.Greeting | None, error: RayError | None
    ) -> None:
        if error and _is_eviction(error):
            ray.kill(seat.handle)
            self._rest(error)
        elif greeting is None:
            ray.kill(seat.handle)
            self._failed_starts += 1
            if (
                self._failed_starts > _MOST_FAILED_STARTS + sum(self.nodes.values())
                and not self._busy
            ):
                raise connection.ClusterError(
                    f"Ray's workers keep dying as they start: {_reason(error)}"
                )
        elif greeting["version"] == __version__ and not greeting["problem"]:
            self._failed_starts = 0
            self.nodes.setdefault(greeting["node"], 1)  # It may have joined since the last survey.
            self._idle.append(_Seat(seat.handle, greeting["node"], greeting["host"]))
        else:
            ray.kill(seat.handle)
            self._shun(greeting)

    def _shun(self, greeting: actor.Greeting) -> None:
        """Report a node that cannot count, and go on without it if any other can."""
        if greeting["version"] not in (None, __version__):
            cause = f"has pbcount {greeting['version']}, and the driver has {__version__}"
        else:
            cause = f"cannot run pbcount: {greeting['problem']}"
        message = f"node {greeting['host']} ({greeting['node'][:8]}) {cause}"
        is_new = greeting["node"] not in self._unfit_nodes
        self._unfit_nodes[greeting["node"]] = message
        self._count_seats()
        if not self.nodes:
            raise connection.ClusterError(f"{message}. No other node can take the work")
        if is_new:
            self._notify(f"{message}. Going on without it")

    def _evict(self, busy: _Busy[Ticket], error: RayError) -> Finished[Ticket]:
        ray.kill(busy.seat.handle)
        self._rest(error, busy.seat.node)
        return Finished(busy.ticket, Interruption(busy.seat.host, _reason(error)), busy.seat.node)

    def _rest(self, error: RayError, node: str = "") -> None:
        """Ray's monitor judges a whole node, other users included, so it would only kill again."""
        named = re.search(r"\bID: ([0-9a-f]{56})\b", str(error))
        node = node or (named[1] if named else "")
        if node and node not in self._resting_until:
            rest_s = min(2 * self._rests.get(node, _FIRST_REST_S / 2), _LONGEST_REST_S)
            self._rests[node], self._resting_until[node] = rest_s, time.monotonic() + rest_s
            self._notify(
                f"node {node[:8]} gets no new work for {rest_s:g} s. Ray: {_reason(error)}"
            )

    def _open_inquest(self, busy: _Busy[Ticket]) -> None:
        """A crash and a lost node raise the same error, and Ray is slow to call a node dead.

        So ask the node itself. The question fails once Ray knows.
        """
        ray.kill(busy.seat.handle)
        there = NodeAffinitySchedulingStrategy(busy.seat.node, soft=False)
        question = _roll_call.options(num_cpus=0, max_retries=0, scheduling_strategy=there).remote()
        self._inquests[question] = busy

    def _verdict(self, busy: _Busy[Ticket], node_is_alive: bool) -> Finished[Ticket]:
        host = busy.seat.host
        if not node_is_alive:
            self._notify(f"lost node {host} ({busy.seat.node[:8]}): its run will be repeated")
            return Finished(busy.ticket, Interruption(host), busy.seat.node)
        error = f"the worker died: {busy.reason}"
        outcome = Outcome(status=Status.CRASHED, error=error, host=host)
        return Finished(busy.ticket, outcome, busy.seat.node)
