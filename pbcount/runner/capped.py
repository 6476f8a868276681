"""Runs one function in a forked child, under hard limits. This knows nothing of Ray or counting."""

import contextlib
import ctypes
import math
import os
import pickle
import resource
import select
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from pbcount.run.result import Outcome
from pbcount.run.run import Report
from pbcount.run.status import Status
from pbcount.runner import resources
from pbcount.support.memory import is_out_of_memory, resident_bytes
from pbcount.support.units import format_bytes

AnyRequest = TypeVar("AnyRequest")
Work = Callable[[AnyRequest, Report], None]

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36
_OUT_OF_MEMORY = 3
_REUSABLE_S = 0.02
_REUSABLE_GROWTH_BYTES = 1 << 20
_PIPE_BYTES = 4096  # What any pipe takes at once, so that a stopped child cannot block its parent.
KILLED_FOR_MEMORY = Outcome(status=Status.MEMOUT, error="the kernel killed the run for memory")
_LIBC = ctypes.CDLL(None, use_errno=True)


@dataclass(frozen=True)
class Cap:
    """The limits of a child.

    Attributes:
        supervises: the child only watches other processes. It then keeps to the memory limit by
            itself, and gets SIGTERM in place of SIGKILL when its parent dies, so it can end them.
    """

    timeout_s: float | None
    memory_bytes: int | None
    supervises: bool = False
    cores: int = 1


def _prctl(option: int, value: int) -> None:
    if _LIBC.prctl(option, ctypes.c_ulong(value), 0, 0, 0) != 0:
        raise OSError(ctypes.get_errno(), "prctl failed")


def die_with_parent(parent: int, how: signal.Signals) -> None:
    _prctl(_PR_SET_PDEATHSIG, how)
    if os.getppid() != parent:
        os._exit(1)


def adopt_orphans() -> None:
    """Keep descendants in this process's tree, even those that detach themselves."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def _set_limit(kind: int, value: int) -> None:
    hard = resource.getrlimit(kind)[1]
    resource.setrlimit(kind, (value if hard == resource.RLIM_INFINITY else min(value, hard), hard))


def _usage_facts(usage: resource.struct_rusage) -> Outcome:
    return Outcome(cpu_s=usage.ru_utime + usage.ru_stime, peak_rss_bytes=usage.ru_maxrss * 1024)


def _serve(
    work: Work[AnyRequest], request: AnyRequest, cap: Cap, requests: int, reports: int
) -> None:
    """Do the request that came with the fork, and then any that are sent."""
    with open(requests, "rb") as inbox, open(reports, "wb") as outbox:

        def report(facts: Outcome) -> None:
            if facts.status and not cap.supervises:
                facts |= _usage_facts(resource.getrusage(resource.RUSAGE_SELF))
            data = pickle.dumps(facts)
            outbox.write(len(data).to_bytes(8, "little") + data)
            outbox.flush()

        try:
            _set_limit(resource.RLIMIT_CORE, 0)
            # If the kernel must kill for memory, it should take a run, and not what drives it.
            with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "wb", 0) as score:
                score.write(b"1000")
            if cap.memory_bytes and not cap.supervises:
                _set_limit(resource.RLIMIT_AS, cap.memory_bytes)
                os.environ["OPENBLAS_NUM_THREADS"] = "1"  # SciPy maps a buffer for each thread.
            while True:
                if cap.timeout_s and not cap.supervises:  # In case the parent cannot kill it.
                    most_cpu_s = cap.timeout_s * (2 * cap.cores if cap.cores > 1 else 1)
                    _set_limit(resource.RLIMIT_CPU, int(time.process_time() + most_cpu_s) + 5)
                work(request, report)
                if not inbox.peek(1):
                    return
                request = pickle.load(inbox)
        except Exception as error:
            if is_out_of_memory(error):
                raise MemoryError from None
            report(Outcome(status=Status.CRASHED, error=f"{type(error).__name__}: {error}"))


def _listen(pipe: int, deadline: float, hear: Report | None) -> tuple[Outcome, bool]:
    """The reports up to one with a status, or to the child's end. Also whether that was in time."""
    facts, poller, received = Outcome(), select.poll(), bytearray()
    poller.register(pipe)
    while not facts.status:
        left_s = deadline - time.monotonic()
        if left_s <= 0:
            return facts, False
        if not poller.poll(min(left_s, 3600) * 1000):
            continue
        chunk = os.read(pipe, 1 << 16)
        if not chunk:
            break
        received += chunk
        while len(received) >= (end := 8 + int.from_bytes(received[:8], "little")):
            facts |= (report := pickle.loads(received[8:end]))
            if hear:
                hear(report)
            del received[:end]
    return facts, True


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"


class Capped(Generic[AnyRequest]):
    """Gives each request a child that is as good as new.

    Forking costs several times what a tiny count does. So a child that was done in a moment, and
    whose memory hardly grew, takes the next request too. Any other is killed.
    """

    def __init__(self, work: Work[AnyRequest]) -> None:
        self._work = work
        self._child: int | None = None
        self._cap: Cap | None = None
        self._requests = self._reports = -1
        self._rss_at_fork = self._kills_at_fork = 0
        self._cpu_s = 0.0  # What the child used on earlier requests.

    def run(self, request: AnyRequest, cap: Cap, hear: Report | None = None) -> Outcome:
        """All that the child reported, with `status`, `wall_s`, `cpu_s` and `peak_rss_bytes`.

        The work ends by reporting a `status`. The clock stops there, before memory is given back.
        `hear` gets each report as it comes.
        """
        try:
            started = self._hand_over(request, cap)
            facts, in_time = _listen(self._reports, started + (cap.timeout_s or math.inf), hear)
            wall_s = time.monotonic() - started
            if not facts.status:
                code, usage = self._end(kill=not in_time)
                facts = usage | facts | _explain(code, in_time, usage, cap)
                killed = in_time and code == -signal.SIGKILL
                if killed and resources.memory_kills() > self._kills_at_fork:
                    facts |= KILLED_FOR_MEMORY
        except BaseException:
            self.close()
            raise
        if facts.status == Status.MEMOUT and not facts.error:
            limit = f" of {format_bytes(cap.memory_bytes)}" if cap.memory_bytes else ""
            facts = replace(facts, error=f"the memory limit{limit} was reached")
        total_cpu_s = facts.cpu_s or 0.0
        cpu_s, self._cpu_s = total_cpu_s - self._cpu_s, total_cpu_s
        grew = (facts.peak_rss_bytes or math.inf) > self._rss_at_fork + _REUSABLE_GROWTH_BYTES
        if cap.supervises or grew or wall_s > _REUSABLE_S or facts.status != Status.OK:
            self.close()
        return replace(facts, wall_s=wall_s, cpu_s=cpu_s)

    def close(self) -> None:
        if self._child is not None:
            self._end(kill=True)

    def _hand_over(self, request: AnyRequest, cap: Cap) -> float:
        """Returns when the run began."""
        if self._child is not None and cap == self._cap:
            data, started = pickle.dumps(request), time.monotonic()
            if len(data) <= _PIPE_BYTES:
                with contextlib.suppress(BrokenPipeError):
                    os.write(self._requests, data)
                    return started
        self.close()
        self._cap, self._cpu_s, self._rss_at_fork = cap, 0.0, resident_bytes()
        self._kills_at_fork = resources.memory_kills()
        (requests, self._requests), (self._reports, reports) = os.pipe(), os.pipe()
        parent, started = os.getpid(), time.monotonic()
        self._child = os.fork()
        if self._child == 0:
            code = 1
            try:
                os.close(self._requests)
                os.close(self._reports)
                signal.signal(signal.SIGINT, signal.SIG_DFL)
                die_with_parent(parent, signal.SIGTERM if cap.supervises else signal.SIGKILL)
                _serve(self._work, request, cap, requests, reports)
            except MemoryError:
                code = _OUT_OF_MEMORY
            finally:
                os._exit(code)
        os.close(requests)
        os.close(reports)
        return started

    def _end(self, kill: bool) -> tuple[int, Outcome]:
        """The child's exit code, and what it used."""
        child, self._child = self._child, None
        assert child is not None
        if kill:
            os.kill(child, signal.SIGKILL)
        os.close(self._requests)
        os.close(self._reports)
        _, wait_status, usage = os.wait4(child, 0)
        return os.waitstatus_to_exitcode(wait_status), _usage_facts(usage)


def _explain(code: int, in_time: bool, usage: Outcome, cap: Cap) -> Outcome:
    """The outcome of a child that reported none."""
    if not in_time:
        error = f"the time limit of {cap.timeout_s:g} s was reached"
        return Outcome(status=Status.TIMEOUT, error=error)
    # Native code that cannot get memory may abort, or fault on a stack that cannot grow.
    at_limit = (usage.peak_rss_bytes or 0) > 0.9 * (cap.memory_bytes or math.inf)
    if code == _OUT_OF_MEMORY or (at_limit and -code in (signal.SIGABRT, signal.SIGSEGV)):
        return Outcome(status=Status.MEMOUT)
    return Outcome(status=Status.CRASHED, error=f"the counting process {describe_exit(code)}")


def run_capped(
    work: Work[AnyRequest], request: AnyRequest, cap: Cap, hear: Report | None = None
) -> Outcome:
    """Run one request in a child of its own."""
    with contextlib.closing(Capped(work)) as capped:
        return capped.run(request, cap, hear)
