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
from dataclasses import dataclass
from typing import Any

from pbcount.limits import format_bytes
from pbcount.runtime import resident_bytes
from pbcount.status import Status

Facts = dict[str, Any]
Report = Callable[[Facts], None]
Work = Callable[[Any, Report], None]

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36
_OUT_OF_MEMORY = 3
_REUSABLE_S = 0.02
_REUSABLE_GROWTH_BYTES = 1 << 20
_PIPE_BYTES = 4096  # What any pipe takes at once, so that a stopped child cannot block its parent.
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


def _usage_facts(usage: resource.struct_rusage) -> Facts:
    return {"cpu_s": usage.ru_utime + usage.ru_stime, "peak_rss_bytes": usage.ru_maxrss * 1024}


def _serve(work: Work, request: Any, cap: Cap, requests: int, reports: int) -> None:
    """Do the request that came with the fork, and then any that are sent."""
    with open(requests, "rb") as inbox, open(reports, "wb") as outbox:

        def report(facts: Facts) -> None:
            if "status" in facts and not cap.supervises:
                facts = {**facts, **_usage_facts(resource.getrusage(resource.RUSAGE_SELF))}
            data = pickle.dumps(facts)
            outbox.write(len(data).to_bytes(8, "little") + data)
            outbox.flush()

        try:
            _set_limit(resource.RLIMIT_CORE, 0)
            if cap.memory_bytes and not cap.supervises:
                _set_limit(resource.RLIMIT_AS, cap.memory_bytes)
            while True:
                if cap.timeout_s and not cap.supervises:  # In case the parent cannot kill it.
                    _set_limit(resource.RLIMIT_CPU, int(time.process_time() + cap.timeout_s) + 5)
                work(request, report)
                if not inbox.peek(1):
                    return
                request = pickle.load(inbox)
        except MemoryError:
            raise
        except Exception as error:
            report({"status": Status.CRASHED, "error": f"{type(error).__name__}: {error}"})


def _listen(pipe: int, deadline: float, facts: Facts) -> bool:
    """Gather reports until one has a status, or the child is gone. False if time ran out."""
    poller, received = select.poll(), bytearray()
    poller.register(pipe)
    while "status" not in facts:
        left_s = deadline - time.monotonic()
        if left_s <= 0:
            return False
        if not poller.poll(min(left_s, 3600) * 1000):
            continue
        chunk = os.read(pipe, 1 << 16)
        if not chunk:
            break
        received += chunk
        while len(received) >= (end := 8 + int.from_bytes(received[:8], "little")):
            facts.update(pickle.loads(received[8:end]))
            del received[:end]
    return True


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"


class Capped:
    """Gives each request a child that is as good as new.

    Forking costs several times what a tiny count does. So a child that was done in a moment, and
    whose memory hardly grew, takes the next request too. Any other is killed.
    """

    def __init__(self, work: Work) -> None:
        self._work = work
        self._child: int | None = None
        self._cap: Cap | None = None
        self._requests = self._reports = -1
        self._rss_at_fork = 0
        self._cpu_s = 0.0  # What the child used on earlier requests.

    def run(self, request: Any, cap: Cap) -> Facts:
        """All that the child reported, with `status`, `wall_s`, `cpu_s` and `peak_rss_bytes`.

        The work ends by reporting a `status`. The clock stops there, before memory is given back.
        """
        facts: Facts = {}
        try:
            started = self._hand_over(request, cap)
            in_time = _listen(self._reports, started + (cap.timeout_s or math.inf), facts)
            facts["wall_s"] = time.monotonic() - started
            if "status" not in facts:
                code, usage = self._end(kill=not in_time)
                facts = {**usage, **facts, **_explain(code, in_time, usage, cap)}
        except BaseException:
            self.close()
            raise
        if facts["status"] == Status.MEMOUT:
            limit = f" of {format_bytes(cap.memory_bytes)}" if cap.memory_bytes else ""
            facts["error"] = f"the memory limit{limit} was reached"
        total_cpu_s = facts.get("cpu_s", 0.0)
        facts["cpu_s"], self._cpu_s = total_cpu_s - self._cpu_s, total_cpu_s
        grew = facts.get("peak_rss_bytes", math.inf) > self._rss_at_fork + _REUSABLE_GROWTH_BYTES
        if cap.supervises or grew or facts["wall_s"] > _REUSABLE_S or facts["status"] != Status.OK:
            self.close()
        return facts

    def close(self) -> None:
        if self._child is not None:
            self._end(kill=True)

    def _hand_over(self, request: Any, cap: Cap) -> float:
        """Returns when the run began."""
        if self._child is not None and cap == self._cap:
            data, started = pickle.dumps(request), time.monotonic()
            if len(data) <= _PIPE_BYTES:
                with contextlib.suppress(BrokenPipeError):
                    os.write(self._requests, data)
                    return started
        self.close()
        self._cap, self._cpu_s, self._rss_at_fork = cap, 0.0, resident_bytes()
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

    def _end(self, kill: bool) -> tuple[int, Facts]:
        """The child's exit code, and what it used."""
        child, self._child = self._child, None
        assert child is not None
        if kill:
            os.kill(child, signal.SIGKILL)
        os.close(self._requests)
        os.close(self._reports)
        _, wait_status, usage = os.wait4(child, 0)
        return os.waitstatus_to_exitcode(wait_status), _usage_facts(usage)


def _explain(code: int, in_time: bool, usage: Facts, cap: Cap) -> Facts:
    """The outcome of a child that reported none."""
    if not in_time:
        error = f"the time limit of {cap.timeout_s:g} s was reached"
        return {"status": Status.TIMEOUT, "error": error}
    # Native code that cannot get memory may abort, or fault on a stack that cannot grow.
    at_limit = usage["peak_rss_bytes"] > 0.9 * (cap.memory_bytes or math.inf)
    if code == _OUT_OF_MEMORY or (at_limit and -code in (signal.SIGABRT, signal.SIGSEGV)):
        return {"status": Status.MEMOUT}
    return {"status": Status.CRASHED, "error": f"the counting process {describe_exit(code)}"}


def run_capped(work: Callable[[Report], None], cap: Cap) -> Facts:
    """Run one piece of work in a child of its own."""
    with contextlib.closing(Capped(lambda _, report: work(report))) as capped:
        return capped.run(None, cap)
