"""A clock that goes by steps, so that the engines share out their time alike in each run."""

from dataclasses import replace

from pbcount.engines.allowance import Allowance
from pbcount.support.checks import Check

_STEPS_PER_CHECK = 200_000  # As in the native allowance.
_STEPS_PER_READING = 2_000  # The clock must move even if nothing checks in.
_STEPS_PER_SECOND = 2e8


class WorkClock:
    def __init__(self) -> None:
        self.steps = 0

    def now(self) -> float:
        self.steps += _STEPS_PER_READING
        return self.steps / _STEPS_PER_SECOND

    def timing(self, allowance: Allowance, after_check: Check) -> Allowance:
        """The allowance, going by this clock. Threads would not take the same steps in each run."""

        def check() -> None:
            allowance.check()
            self.steps += _STEPS_PER_CHECK
            after_check()

        return replace(allowance, check=check, work_clock=self.now, cores=1)
