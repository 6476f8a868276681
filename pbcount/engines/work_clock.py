"""A deterministic clock, which counts steps of work instead of seconds.

The portfolio shares out time between engines, so on a real clock the winner can differ from run to
run, and with it the samples or the order of the models. This clock advances by a fixed amount
whenever it is read, and whenever an engine calls its cancellation check. So every run makes the
same choices. SAT solvers count "ticks" for the same reason.
"""

from dataclasses import replace

from pbcount.engines.allowance import Allowance
from pbcount.support.checks import Check

# Native code calls the check after about this many steps (native/src/base/allowance.hpp).
_STEPS_PER_CHECK = 200_000
# Each reading of the clock counts as this many steps, so that it advances even if nothing calls the
# check. More would charge short tasks too much, and fewer would leave their work almost free.
_STEPS_PER_READING = 2_000
# A nominal speed, which turns steps into seconds. A higher one lets more work into a time limit.
_STEPS_PER_SECOND = 2e8


class WorkClock:
    def __init__(self) -> None:
        self.steps = 0

    def now(self) -> float:
        self.steps += _STEPS_PER_READING
        return self.steps / _STEPS_PER_SECOND

    def timing(self, allowance: Allowance, after_check: Check) -> Allowance:
        """A copy of the allowance that runs on this clock, and calls `after_check` at each check.

        It has one core, since threads would not take the same steps in every run.
        """

        def check() -> None:
            allowance.check()
            self.steps += _STEPS_PER_CHECK
            after_check()

        return replace(allowance, check=check, work_clock=self.now, cores=1)
