"""One part of a problem: its bound, its samplers, and who gets the next turn."""

import math
import random

from pbcount.counting.rounding import rounded
from pbcount.engines.allowance import Allowance
from pbcount.engines.base import Declined
from pbcount.engines.chernoff import ln_bound
from pbcount.estimators.exact_attempts import ExactAttempts
from pbcount.estimators.intervals import NO_MODEL, Interval
from pbcount.estimators.samplers import Sampler, samplers_for
from pbcount.model.problem import Problem
from pbcount.native import core
from pbcount.support.number_text import LOG_ROUNDING

_CHECKING_SHARE = 0.08
_EXACT_SHARE = 0.15
_EXACT_SHARE_IN_DOUBT = 0.3


class _Sampled:
    """Several samplers on one problem. The best gives the estimate, and the others check it."""

    def __init__(self, problem: Problem, seeds: random.Random, allowance: Allowance) -> None:
        self.interval = Interval(doubt=NO_MODEL)
        native = core.Problem(problem.rows, {}, problem.hidden)
        variables = native.variables
        pairs = (problem.weights.get(variable, (1, 1)) for variable in variables)
        logits = [math.log(if_true) - math.log(if_false) for if_true, if_false in pairs]
        self._ln_all = math.log(problem.free_weight(variables))
        tilt = core.find_tilt(native, logits, allowance)
        tilted = ln_bound(problem, tilt.multipliers, allowance.check)
        self.ln_bound = min(tilted, self._ln_all * (1 + LOG_ROUNDING))
        self._samplers = samplers_for(
            problem, native, logits, tilt, tilted - self._ln_all, seeds, allowance
        )

    @property
    def steps(self) -> int:
        return sum(sampler.steps for sampler in self._samplers)

    def take_turn(self, allowance: Allowance) -> None:
        shares = self._shares()
        next_up = min(self._samplers, key=lambda sampler: sampler.steps / shares[sampler])
        next_up.take_turn(allowance)
        self.interval = self._judge()

    def _shares(self) -> dict[Sampler, float]:
        def cost(sampler: Sampler) -> float:
            return sampler.record.summary.margin**2 * sampler.steps

        if self.interval.doubt is None:
            best = min(self._trusted(), key=cost)
            return {s: 1 if s is best else _CHECKING_SHARE for s in self._samplers}
        # Until then, the work goes to those that have found the most, and that still lack draws.
        most = max(sampler.record.summary.ln_mean for sampler in self._samplers)
        shares = {}
        for sampler in self._samplers:
            summary = sampler.record.summary
            is_behind = summary.ln_mean < most - 2 or sampler.has_enough_draws()
            shares[sampler] = (1 if sampler.needs_a_witness else 2) * (0.2 if is_behind else 1)
        return shares

    def _trusted(self) -> list[Sampler]:
        """Those with enough draws, unless another has shown that they miss something."""
        ln_least = max(sampler.record.ln_least for sampler in self._samplers)
        return [
            sampler
            for sampler in self._samplers
            if sampler.has_enough_draws() and sampler.record.summary.ln_high >= ln_least
        ]

    def _judge(self) -> Interval:
        trusted = self._trusted()
        if len(trusted) > 1 or not all(sampler.needs_a_witness for sampler in trusted):
            best = min(trusted, key=lambda sampler: sampler.record.summary.margin)
            return Interval.of_summary(best.record.summary, self._ln_all, best.name)
        if all(sampler.record.ln_least == -math.inf for sampler in self._samplers):
            return Interval(doubt=NO_MODEL)
        if len(trusted) < sum(sampler.has_enough_draws() for sampler in self._samplers):
            return Interval(doubt="the samplers disagree, so at least one has not mixed")
        return Interval(doubt="the sampling has not mixed: a few draws outweigh all others")


class ComponentEstimator:
    """Rows too large for a machine word are sampled twice: rounded up, and rounded down.

    Attributes:
        ln_bound: proved.
    """

    def __init__(
        self,
        problem: Problem,
        attempts: ExactAttempts | None,
        seeds: random.Random,
        allowance: Allowance,
    ) -> None:
        self._attempts = attempts
        try:
            self._sides = [_Sampled(problem, seeds, allowance)]
        except Declined:
            self._sides = [_Sampled(rounded(problem, up), seeds, allowance) for up in (True, False)]
        self.ln_bound = self._sides[0].ln_bound

    @property
    def steps(self) -> int:
        return sum(side.steps for side in self._sides)

    @property
    def all_steps(self) -> int:
        return self.steps + (self._attempts.steps if self._attempts else 0)

    @property
    def interval(self) -> Interval:
        above, below = self._sides[0].interval, self._sides[-1].interval
        return above if above is below else Interval.between(below, above)

    def take_turn(self, allowance: Allowance) -> int | None:
        """The exact count, if this turn finds it."""
        if (attempts := self._attempts) and not attempts.is_hopeless:
            share = _EXACT_SHARE_IN_DOUBT if self.interval.doubt else _EXACT_SHARE
            if attempts.steps + attempts.next_steps / 2 < share * self.steps:
                return attempts.make(allowance)
        min(self._sides, key=lambda side: side.steps).take_turn(allowance)
        return None
