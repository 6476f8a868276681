"""Bounded trials: several ways to count share one core, and the first to finish wins.

The favourite runs once, and is never restarted. Whenever it checks in, a rival that is owed time
gets a trial, there and then, with a time limit. A rival's trials grow geometrically, so starting
afresh costs it only a constant factor.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from pbcount.engines.allowance import Allowance
from pbcount.engines.base import Declined
from pbcount.native import core
from pbcount.support import log

Found = TypeVar("Found")

_FIRST_TRIAL_S = 0.004
_TRIAL_GROWTH = 3.0
_GROWTH_IF_IT_RESUMES = 1.5


@dataclass(repr=False, eq=False)
class Contender(Generic[Found]):
    """One way to count, or to find something else.

    Attributes:
        share: the time that it gets as a rival, for each second that the favourite gets.
        resumes: whether a trial carries on from the last one.
        setup_s: what it is thought to need before a trial does any good.
    """

    name: str
    count: Callable[[Allowance], Found]
    share: float = 0.0
    setup_s: float = 0.0
    resumes: bool = False
    spent_s: float = 0.0
    trial_s: float = _FIRST_TRIAL_S


class _Signal(Exception):
    """Unwinds the calls down to the race, or the trial, that owns it. Races may nest.

    Nothing keeps a signal: its traceback would keep the stopped engine's memory.
    """

    def __init__(self, owner: object) -> None:
        self.owner = owner


class _Race(Generic[Found]):
    result: tuple[Found, str]

    def __init__(self, rivals: list[Contender[Found]], allowance: Allowance) -> None:
        self.rivals = rivals
        self.allowance = allowance
        self._started = allowance.now()
        self._in_trials_s = 0.0

    def check(self) -> None:
        self.allowance.check()
        favourite_s = self.allowance.now() - self._started - self._in_trials_s
        for rival in self.rivals:
            # A trial starts when half of it is owed, so a rival is as often ahead as behind.
            if rival.share * favourite_s - rival.spent_s >= rival.setup_s + rival.trial_s / 2:
                self._try(rival)

    def _try(self, rival: Contender[Found]) -> None:
        started = self.allowance.now()
        deadline = started + rival.setup_s + rival.trial_s
        log.debug("%s gets a trial of %.3f s", rival.name, deadline - started)

        def check() -> None:
            self.allowance.check()
            if self.allowance.now() > deadline:
                raise _Signal(rival)

        memory_bytes = int(min(self.allowance.memory_bytes, self.allowance.spare_bytes())) // 3
        allowance = replace(self.allowance, memory_bytes=memory_bytes, check=check, cores=1)
        try:
            self.result = (rival.count(allowance), rival.name)
        except (Declined, MemoryError):
            rival.share = 0.0
        except _Signal as signal:
            if signal.owner is not rival:
                raise
        else:
            raise _Signal(self)
        elapsed_s = self.allowance.now() - started
        rival.spent_s += elapsed_s
        growth = _GROWTH_IF_IT_RESUMES if rival.resumes else _TRIAL_GROWTH
        rival.trial_s = max(rival.trial_s, elapsed_s) * growth
        self._in_trials_s += elapsed_s


def race(
    contenders: list[Contender[Found]], allowance: Allowance, explain: log.Log = log.debug
) -> tuple[Found, str]:
    """The count, and who found it. The first contender is the favourite.

    If it declines or runs out of memory, the next takes its place, with all the memory.
    """
    failure: Exception = Declined("no engine takes this formula")
    for place, favourite in enumerate(contenders):
        if place:
            explain("%s takes over", favourite.name)
        running = _Race(contenders[place + 1 :], allowance)
        try:
            return favourite.count(replace(allowance, check=running.check)), favourite.name
        except _Signal as signal:
            if signal.owner is not running:
                raise
            return running.result
        except MemoryError:
            explain("%s ran out of memory", favourite.name)
            failure = MemoryError()
        except Declined as declined:
            explain("%s declined: %s", favourite.name, str(declined))
            if not isinstance(failure, MemoryError):
                failure = Declined(*declined.args)
    raise failure


def race_on_cores(
    contenders: list[Contender[Found]],
    allowance: Allowance,
    explain: log.Log = log.debug,
    is_threaded: bool = True,
) -> tuple[Found, str]:
    """With more than one core, the rivals have a thread of their own, and so hold no thread up.

    They keep to their shares if the favourite `is_threaded`. Otherwise the other cores are theirs.
    """
    if allowance.cores == 1:
        return race(contenders, allowance, explain)
    import threading

    favourite, *rivals = contenders
    ending: list[tuple[Found, str] | BaseException] = []
    is_over = threading.Event()

    def check_rivals() -> None:
        if is_over.is_set():
            raise _Signal(is_over)

    def wait(allowed: Allowance) -> Found:
        while True:
            is_over.wait(_FIRST_TRIAL_S)
            allowed.check()

    def run_rivals() -> None:
        own = replace(allowance, check=check_rivals, cores=allowance.cores - 1)
        try:
            if is_threaded:
                ending.append(race([Contender("", wait), *rivals], own))
            else:
                ending.append(race(rivals, replace(own, memory_bytes=own.memory_bytes // 3)))
        except (Declined, MemoryError, _Signal):
            pass
        except BaseException as error:
            ending.append(error)

    core.share_one_heap()
    thread = threading.Thread(target=run_rivals, name="rivals")
    try:
        thread.start()
    except RuntimeError:  # There is no memory for its stack.
        return race(contenders, allowance, explain)
    try:
        own = replace(allowance, memory_bytes=allowance.memory_bytes * (2 + is_threaded) // 3)
        found = until(lambda: -math.inf if ending else math.inf, favourite.count, own)
    finally:
        is_over.set()
        thread.join()
    if found is not None:
        return found, favourite.name
    if ending and isinstance(ending[0], BaseException):
        raise ending[0]
    if ending and isinstance(ending[0], tuple):
        return ending[0]
    explain("%s declined or ran out of memory, so the others get all cores", favourite.name)
    return race([*rivals, replace(favourite, share=0.0)], allowance, explain)


def within(
    seconds: float, work: Callable[[Allowance], Found], allowance: Allowance
) -> Found | None:
    deadline = allowance.now() + seconds
    return until(lambda: deadline, work, allowance)


def until(
    deadline: Callable[[], float], work: Callable[[Allowance], Found], allowance: Allowance
) -> Found | None:
    """What the work finds, or None if it declines, or needs more time or memory."""
    owner = object()

    def check() -> None:
        allowance.check()
        if allowance.now() > deadline():
            raise _Signal(owner)

    try:
        return work(replace(allowance, check=check))
    except (Declined, MemoryError):
        return None
    except _Signal as signal:
        if signal.owner is not owner:
            raise
        return None
