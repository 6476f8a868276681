"""The allowance: the memory, the cores and the cancellation check of one call into an engine."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from pbcount.support.checks import Check
from pbcount.support.memory import spare_address_bytes


@dataclass(frozen=True, repr=False, eq=False)
class Allowance:
    """What an engine may use. Time limits are cooperative, and are enforced through `check`.

    Attributes:
        memory_bytes: the memory that this call may use.
        check: a function that the engine must call often. It raises an exception to stop the
            engine, and may run a rival engine's trial before it returns (race.py).
        spare_bytes: returns how much memory the whole run has left at this moment.
        work_clock: a deterministic clock (work_clock.py). If it is given, `now` reads it instead of
            the real time, so the engines share out their time alike in every run.
    """

    memory_bytes: int
    check: Check
    spare_bytes: Callable[[], float] = spare_address_bytes
    work_clock: Callable[[], float] | None = None
    cores: int = 1

    def now(self) -> float:
        return self.work_clock() if self.work_clock else time.perf_counter()
