"""How the native samplers are set up, and how much they do in a turn."""

import abc
import math
import random
from collections import defaultdict
from typing import ClassVar

from pbcount.engines.allowance import Allowance
from pbcount.estimators.intervals import DrawHistory, Summary
from pbcount.model.problem import Problem
from pbcount.native import core
from pbcount.support.checks import paced

_SHORTEST_TURN = 1_000_000
_TURNS_TO_DOUBLE = 10
_LARGEST_DRAW = 4  # Times its even share, among enough draws.
_FIRST_PACE = 0.3
_DRAWS_TO_JUDGE = 6
_WANTED_VARIANCE = 0.25
_PLENTY_OF_DRAWS = 150
_MOST_ROWS_TO_TILT = 12

# Tempering. A logit is the ln of a literal's odds.
_RARE_LOGIT = math.log(100)  # A proposal gives each value at least about 1%, so it covers the rest.
_FLAT_LOGIT = 2.0  # Of the rarest literal at the lowest power. Less would add useless proposals.
_GREATEST_SKEW = 30.0  # Bounds the number of proposals, each of which slows every draw.
_POWER_RATIO = 0.6  # Nearer to 1, neighbours learn more from each other, but there are more.
_UNTEMPERED_SHARE = 0.3  # More would narrow the interval, and explore less.


class Sampler(abc.ABC):
    """One way to draw, and all that it has drawn.

    Attributes:
        enough_draws: how many effective ones it takes before their spread says anything.
        needs_a_witness: it can miss much of the count, and show no sign of that.
        steps: all its work so far.
    """

    name: ClassVar[str]
    enough_draws: ClassVar[int]
    needs_a_witness: ClassVar[bool]

    def __init__(self) -> None:
        self.record = DrawHistory()
        self.steps = 0

    @abc.abstractmethod
    def take_turn(self, allowance: Allowance) -> None: ...

    def has_enough_draws(self) -> bool:
        summary = self.record.summary
        return min(summary.effective, _LARGEST_DRAW / summary.largest) >= self.enough_draws


def _turn_steps(steps: int) -> int:
    return max(_SHORTEST_TURN, steps // _TURNS_TO_DOUBLE)


class Annealing(Sampler):
    """It cools more slowly until its draws are alike, and again whenever there are plenty."""

    name = "annealing"
    enough_draws = 20
    needs_a_witness = False

    def __init__(self, problem: core.Problem, logits: list[float], seed: int) -> None:
        super().__init__()
        self._annealer = core.Annealer(problem, logits, seed)
        self._pace = _FIRST_PACE
        self._at_this_pace: list[tuple[core.Tally, float]] = []

    def take_turn(self, allowance: Allowance) -> None:
        if not self._at_this_pace:
            self.steps += self._annealer.plan(self._pace, allowance)
        tally = self._annealer.draw(_turn_steps(self.steps), allowance)
        self.steps += tally.steps
        self.record.add(tally, 1 / self._pace)
        self._at_this_pace.append((tally, 1))
        if (slowing := self._slowing(Summary.of(self._at_this_pace))) > 1:
            self._pace /= slowing
            self._at_this_pace = []

    @staticmethod
    def _slowing(draws: Summary) -> float:
        if draws.draws < _DRAWS_TO_JUDGE:
            return 1
        variance = draws.error**2 * draws.draws
        if variance > 2 * _WANTED_VARIANCE:
            return min(variance / _WANTED_VARIANCE, 4)
        return 3 if draws.draws >= _PLENTY_OF_DRAWS and variance > 1e-3 else 1


class _Steady(Sampler):
    """Native code makes all its choices."""

    def __init__(self, sampler: core.Sequential | core.IndependentSampler) -> None:
        super().__init__()
        self._sampler = sampler

    def take_turn(self, allowance: Allowance) -> None:
        tally = self._sampler.draw(_turn_steps(self.steps), allowance)
        self.steps += tally.steps
        self.record.add(tally)


class Paths(_Steady):
    """Each draw decides the variables one by one, with propagation in between."""

    name = "paths"
    enough_draws = 100
    needs_a_witness = True


class IndependentSampling(_Steady):
    """No assignment outweighs the bound, so once the sum is many bounds, little can be missing."""

    name = "tilting"
    enough_draws = 100
    needs_a_witness = False

    def __init__(self, sampler: core.IndependentSampler, ln_heaviest: float) -> None:
        super().__init__(sampler)
        self._ln_heaviest = ln_heaviest

    def has_enough_draws(self) -> bool:
        summary = self.record.summary
        share = math.exp(min(0.0, summary.ln_mean - self._ln_heaviest))
        return summary.draws * min(1, share * core.LANES) >= self.enough_draws


def temperatures(
    native: core.Problem, logits: list[float], tilt: core.Tilt, allowance: Allowance
) -> list[tuple[float, float, core.Tilt]]:
    """The proposals that `Paths` mixes: a power of the weights, a share of the draws, and a start.

    Without rare literals, one is enough. Otherwise the powers fall until no literal is rare.
    """
    skew = min(max(map(abs, logits), default=0), _GREATEST_SKEW)
    if skew < _RARE_LOGIT:
        return [(1, 1, tilt)]
    more = math.ceil(math.log(_FLAT_LOGIT / skew, _POWER_RATIO))
    powers = [_POWER_RATIO**step for step in range(1, more + 1)]
    return [(1, _UNTEMPERED_SHARE, tilt)] + [
        (
            power,
            (1 - _UNTEMPERED_SHARE) / more,
            core.find_tilt(native, [power * logit for logit in logits], allowance),
        )
        for power in powers
    ]


def samplers_for(
    problem: Problem,
    native: core.Problem,
    logits: list[float],
    tilt: core.Tilt,
    ln_heaviest: float,
    seeds: random.Random,
    allowance: Allowance,
) -> list[Sampler]:
    """Paths in two orders, so that each can show what the other misses, and the rest that apply.

    `ln_heaviest` is the tilt's bound, as a share of all weight.
    """
    influence: dict[int, float] = defaultdict(float)
    for row in paced(problem.rows, allowance.check):
        total = sum(row.coefficients)
        for coefficient, literal in zip(row.coefficients, row.literals, strict=True):
            influence[abs(literal)] += coefficient / total
    variables = native.variables
    as_numbered = list(range(len(variables)))  # A circuit's inputs tend to come first.
    by_influence = sorted(as_numbered, key=lambda place: -influence[variables[place]])
    if by_influence == as_numbered:
        as_numbered.reverse()
    mixture = temperatures(native, logits, tilt, allowance)
    samplers: list[Sampler] = [
        Paths(core.Sequential(native, logits, tilt, mixture, order, bold, seeds.getrandbits(64)))
        for order, bold in ((by_influence, True), (as_numbered, False))
    ]
    if not problem.hidden:
        samplers.append(Annealing(native, logits, seeds.getrandbits(64)))
    if not problem.hidden and len(problem.rows) <= _MOST_ROWS_TO_TILT:
        tilted = core.IndependentSampler(native, logits, tilt, seeds.getrandbits(64))
        samplers.append(IndependentSampling(tilted, ln_heaviest))
    return samplers
