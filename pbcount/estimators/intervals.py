"""What the draws of several samplers show, and whether it can be trusted.

Draws are unbiased and never negative. So a mean can hardly be far too high, but it is far too low
whenever the draws that carry most of the weight are too rare to have come up.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pbcount.native import core

_NEWEST_SHARE = 0.8  # Of a sampler's steps. Before those, it was still learning.
_LATEST_SHARE = 0.3  # If these give clearly more, it is learning even now.
_STANDARD_ERRORS = 2.2
_MORE_FOR_FEW_DRAWS = 8
_UNSEEN = 3  # What n draws have never shown may still have the chance 3 / n.
_WIDEST = math.log(2)
_SURPRISE = 30  # By Markov's inequality, a mean is this many times too high once in as many tries.

NO_MODEL = "no model was found"


def _ln_sum(terms: Sequence[float]) -> float:
    top = max(terms, default=-math.inf)
    return top if top == -math.inf else top + math.log(sum(math.exp(t - top) for t in terms))


class Summary(NamedTuple):
    """Of some draws.

    Attributes:
        error: the standard error of their mean, as a share of it.
        effective: how many equal draws they are worth.
        largest: the share of the largest in their sum.
        ln_undecided: what the mean would gain if each undecided draw had been a model.
    """

    ln_mean: float = -math.inf
    error: float = math.inf
    effective: float = 0
    largest: float = 1
    ln_undecided: float = -math.inf
    draws: int = 0

    @classmethod
    def of(cls, batches: Sequence[tuple[core.Tally, float]]) -> "Summary":
        """Each batch has the weight of its draws, which was fixed before they were made."""
        draws = sum(tally.draws for tally, _ in batches)
        total = sum(tally.draws * weight for tally, weight in batches)
        scaled = [(tally, math.log(weight / total)) for tally, weight in batches]
        ln_mean = _ln_sum([tally.ln_sum + ln for tally, ln in scaled])
        ln_undecided = _ln_sum([tally.ln_undecided + ln for tally, ln in scaled])
        if ln_mean == -math.inf:
            return cls(ln_undecided=ln_undecided, draws=draws)
        squares = math.exp(_ln_sum([t.ln_squares + 2 * ln for t, ln in scaled]) - 2 * ln_mean)
        # The sum over all draws of (weight * (draw - mean))^2, in units of the mean.
        spread = squares + sum(
            tally.draws * math.exp(2 * ln) - 2 * math.exp(tally.ln_sum + 2 * ln - ln_mean)
            for tally, ln in scaled
        )
        error = math.sqrt(max(0.0, spread) * draws / (draws - 1)) if draws > 1 else math.inf
        largest = math.exp(max(tally.ln_largest + ln for tally, ln in scaled) - ln_mean)
        return cls(ln_mean, error, 1 / squares, largest, ln_undecided, draws)

    @property
    def margin(self) -> float:
        """Half of a 95% interval, in ln."""
        errors = _STANDARD_ERRORS + _MORE_FOR_FEW_DRAWS / self.effective
        outlier = max(0.0, self.largest - 2 / self.effective)  # There may be more like it.
        return errors * self.error + outlier + _UNSEEN / self.draws

    @property
    def above(self) -> float:
        return _ln_sum([self.ln_mean, self.ln_undecided]) - self.ln_mean

    @property
    def ln_high(self) -> float:
        return self.ln_mean + self.margin + self.above


class DrawHistory:
    """All draws of one sampler.

    Attributes:
        summary: of its newest draws.
        ln_least: what the mean can hardly be below, by any of its draws.
    """

    def __init__(self) -> None:
        self.summary = Summary()
        self.ln_least = -math.inf
        self._batches: list[tuple[core.Tally, float]] = []

    def add(self, tally: core.Tally, weight: float = 1) -> None:
        self._batches.append((tally, weight))
        self.summary = self._newest(_NEWEST_SHARE)
        self.ln_least = self._newest(1).ln_mean - math.log(_SURPRISE)
        for summary in (self.summary, self._newest(_LATEST_SHARE)):
            if summary.effective > 2:
                self.ln_least = max(self.ln_least, summary.ln_mean - 1.5 * summary.margin)

    def _newest(self, share: float) -> Summary:
        left = share * sum(tally.steps for tally, _ in self._batches)
        newest = []
        for batch in reversed(self._batches):
            if left > 0:
                newest.append(batch)
                left -= batch[0].steps
        return Summary.of(newest)


@dataclass(frozen=True)
class Interval:
    """An estimate in ln with the two sides of its interval, unless there is a `doubt`.

    Attributes:
        margin: from chance, on both sides.
        above: from draws that were undecided, on the upper side alone.
    """

    ln_mean: float = 0.0
    margin: float = 0.0
    above: float = 0.0
    method: str = ""
    doubt: str | None = None

    @property
    def width(self) -> float:
        return 2 * self.margin + self.above

    @classmethod
    def of_summary(cls, summary: Summary, ln_factor: float, method: str) -> "Interval":
        if summary.above > _WIDEST / 2:
            return cls(doubt="too many SAT calls on the hidden variables gave up")
        return cls(ln_factor + summary.ln_mean, summary.margin, summary.above, method)

    @classmethod
    def between(cls, below: "Interval", above: "Interval") -> "Interval":
        """Of a number that lies between two others."""
        if below.doubt or above.doubt:
            return above if above.doubt else cls(doubt="the models are too close to a huge bound")
        low = min(side.ln_mean - side.margin for side in (below, above))
        high = max(side.ln_mean + side.margin + side.above for side in (below, above))
        return cls((low + high) / 2, (high - low) / 2, method=above.method)

    @classmethod
    def of_product(cls, factors: Sequence["Interval"]) -> "Interval":
        if doubts := [factor.doubt for factor in factors if factor.doubt]:
            return cls(doubt=NO_MODEL if NO_MODEL in doubts else doubts[0])
        product = cls(
            math.fsum(factor.ln_mean for factor in factors),
            math.hypot(*(factor.margin for factor in factors)),
            sum(factor.above for factor in factors),
            "+".join(sorted({factor.method for factor in factors})),
        )
        return product if product.width < _WIDEST else cls(doubt="the interval is still too wide")

    def log10_interval(self, log10_factor: float, log10_bound: float) -> tuple[float, float, float]:
        """The low end, the estimate and the high end, after a factor and within a proved bound."""
        middle = min(log10_factor + self.ln_mean / math.log(10), log10_bound)
        high = min(middle + (self.margin + self.above) / math.log(10), log10_bound)
        return middle - self.margin / math.log(10), middle, high
