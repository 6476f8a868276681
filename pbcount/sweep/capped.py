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
from typing import Any, NoReturn

from pbcount.limits import format_bytes
from pbcount.status import Status

Facts = dict[str, Any]
Report = Callable[[Facts], None]

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36
_OUT_OF_MEMORY = 3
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


def _lower_limit(kind: int, value: int) -> None:
    hard = resource.getrlimit(kind)[1]
    value = value if hard == resource.RLIM_INFINITY else min(value, hard)
    resource.setrlimit(kind, (value, value))


def _be_child(work: Callable[[Report], None], cap: Cap, pipe: int, parent: int) -> NoReturn:
    code = 1
    try:
        with open(pipe, "wb") as channel:

            def report(facts: Facts) -> None:
                data = pickle.dumps(facts)
                channel.write(len(data).to_bytes(8, "little") + data)
                channel.flush()

            try:
                signal.signal(signal.SIGINT, signal.SIG_DFL)
                die_with_parent(parent, signal.SIGTERM if cap.supervises else signal.SIGKILL)
                _lower_limit(resource.RLIMIT_CORE, 0)
                if cap.timeout_s and not cap.supervises:
                    _lower_limit(resource.RLIMIT_CPU, math.ceil(cap.timeout_s) + 5)
                if cap.memory_bytes and not cap.supervises:
                    _lower_limit(resource.RLIMIT_AS, cap.memory_bytes)
                work(report)
                code = 0
            except MemoryError:
                code = _OUT_OF_MEMORY
            except Exception as error:
                report({"status": Status.CRASHED, "error": f"{type(error).__name__}: {error}"})
    finally:
        os._exit(code)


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


def run_capped(work: Callable[[Report], None], cap: Cap) -> Facts:
    """All that the child reported, with `status`, `wall_s`, `cpu_s` and `peak_rss_bytes`.

    The work ends by reporting a `status`. The clock stops there, before its memory is given back.
    """
    read_end, write_end = os.pipe()
    parent, started = os.getpid(), time.monotonic()
    child = os.fork()
    if child == 0:
        os.close(read_end)
        _be_child(work, cap, write_end, parent)
    facts: Facts = {}
    try:
        os.close(write_end)
        in_time = _listen(read_end, started + (cap.timeout_s or math.inf), facts)
        facts["wall_s"] = time.monotonic() - started
        if in_time and "status" not in facts:
            os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
    finally:
        os.close(read_end)
        with contextlib.suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)
        _, wait_status, usage = os.wait4(child, 0)
    facts["cpu_s"] = usage.ru_utime + usage.ru_stime
    facts.setdefault("peak_rss_bytes", usage.ru_maxrss * 1024)

    code = os.waitstatus_to_exitcode(wait_status)
    # Native code that cannot get memory may abort, or fault on a stack that cannot grow.
    at_limit = facts["peak_rss_bytes"] > 0.9 * (cap.memory_bytes or math.inf)
    if not in_time:
        facts.update(
            status=Status.TIMEOUT, error=f"the time limit of {cap.timeout_s:g} s was reached"
        )
    elif "status" not in facts:
        starved = code == _OUT_OF_MEMORY or (at_limit and -code in (signal.SIGABRT, signal.SIGSEGV))
        facts["status"] = Status.MEMOUT if starved else Status.CRASHED
        facts["error"] = f"the counting process {describe_exit(code)}"
    if facts["status"] == Status.MEMOUT:
        limit = f" of {format_bytes(cap.memory_bytes)}" if cap.memory_bytes else ""
        facts["error"] = f"the memory limit{limit} was reached"
    return facts
