"""The memory, the cores and the time that one call into an engine may use."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from pbcount.support.checks import Check
from pbcount.support.memory import spare_address_bytes


@dataclass(frozen=True, repr=False, eq=False)
class Allowance:
    """The memory that an engine may use, and a function that it calls often, which may stop it.

    Attributes:
        spare_bytes: how much the whole run has left at this moment.
        work_clock: if given, engines share out their time by it, and so always act alike.
    """

    memory_bytes: int
    check: Check
    spare_bytes: Callable[[], float] = spare_address_bytes
    work_clock: Callable[[], float] | None = None
    cores: int = 1

    def now(self) -> float:
        return self.work_clock() if self.work_clock else time.perf_counter()
