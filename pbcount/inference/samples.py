"""Exact sampling: independent models, each with a probability in proportion to its weight.

Components are sampled separately, and the variables that preprocessing removed are filled in
afterwards. The fast method has an engine count a component, and then trace random paths backwards
through its computation. The general method is the reduction of sampling to counting (Jerrum,
Valiant and Vazirani, 1986): it fixes one variable at a time, with the probability that two counts
give. Ours moves all samples down that tree together, so that they share their counts, and tries the
fast method again on each smaller problem.

An engine that has begun to draw is never stopped for being slow, since that would favour the models
that are quick to draw.
"""

import math
import random
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from pbcount.counting.pipeline import SETUP_S_PER_ROW, Component, Pipeline
from pbcount.engines.allowance import Allowance
from pbcount.engines.base import Declined
from pbcount.engines.queries import SamplesQuery
from pbcount.engines.race import Contender, race, until, within
from pbcount.model.assignments import Assignments, toss
from pbcount.model.problem import Problem
from pbcount.preprocess.variable_map import MappedProblem
from pbcount.support.checks import Check, paced

# The samples in one batch. More need more memory in the engine, and fewer repeat its count more
# often.
_MOST_AT_ONCE = 1 << 20
# The time of the plain count, relative to the fast method's. More slows the fast method, and less
# delays the change to the general one.
_COUNTING_SHARE = 0.05
# On a smaller problem, the fast method gets `_SHORTEST_TRY_S` plus the time of this many counts. A
# longer limit wastes more on tries that fail, and a shorter one splits the samples further.
_COUNTS_PER_TRY = 6
_SHORTEST_TRY_S = 0.02
# The general method is expected to make, for each variable, one count and another for every so many
# samples. A larger value gives up on the fast method sooner, and a smaller one later.
_SAMPLES_PER_COUNT = 4

_Columns = dict[int, int]  # By variable: a bit vector, whose bit i is its value in sample i.


class NoModel(Exception):
    """There is no model with a weight above 0."""


class _Cube(NamedTuple):
    """A partial assignment, the weight of the models that extend it, and its number of samples."""

    literals: tuple[int, ...]
    weight: int
    size: int


class Sampler:
    """Draws samples from problems whose weights are not negative.

    Under a work clock (engines/work_clock.py), the samples depend only on `rng`. `check` must
    enforce only the limits of the whole run, and not those of a trial, since it is used while
    drawing.
    """

    def __init__(self, pipeline: Pipeline, rng: random.Random, check: Check) -> None:
        self._pipeline = pipeline
        self._rng = rng
        self._check = check

    def draw(
        self, problem: Problem, shown: Collection[int], size: int, allowance: Allowance
    ) -> Assignments:
        reduced = self._pipeline.preprocess_with_map(
            problem, shown, allowance, cube=problem.forced_by_weights()
        )
        drawn = Assignments(0, {})
        for start in range(0, size, _MOST_AT_ONCE):
            more = min(_MOST_AT_ONCE, size - start)
            drawn = drawn.followed_by(
                self._combined(reduced, more, self._by_either_method, allowance)
            )
        return drawn

    def _combined(
        self,
        reduced: MappedProblem,
        size: int,
        way: Callable[[Component, int, Allowance], _Columns],
        allowance: Allowance,
    ) -> Assignments:
        """Sample each component by `way`, and then the unconstrained and the removed variables."""
        free = {x: reduced.problem.weights.get(x, (1, 1)) for x in reduced.free}
        if not reduced.factor or (0, 0) in free.values():
            raise NoModel
        columns = {
            x: toss(size, *pair, self._rng) for x, pair in paced(list(free.items()), self._check)
        }
        for part in self._pipeline.components(reduced.problem, allowance):
            columns |= way(part, size, allowance)
        return reduced.extension_stack.extend(Assignments(size, columns))

    def _by_backward_pass(self, part: Component, size: int, allowance: Allowance) -> _Columns:
        query = SamplesQuery(size, self._rng.getrandbits(64), self._check)
        total, columns = self._pipeline.answer(part, query, allowance)
        if not total:
            raise NoModel
        return dict(columns)

    def _by_either_method(self, part: Component, size: int, allowance: Allowance) -> _Columns:
        """Sample a component by the fast method, or by the general one if that would be quicker.

        A plain count runs as the fast method's rival. It never wins the race, but its time predicts
        how long the general method would take, which becomes the fast method's deadline.
        """
        total, count_s, deadline = 0, 0.0, math.inf

        def count(allowed: Allowance) -> _Columns:
            nonlocal total, count_s, deadline
            if not total:
                started = allowed.now()
                if not (total := self._pipeline.nested.count(part.problem, allowed)):
                    raise NoModel
                count_s = allowed.now() - started
                deadline = (
                    started
                    + _SHORTEST_TRY_S
                    + count_s * len(part.shown) * (1 + size / _SAMPLES_PER_COUNT)
                )
            raise Declined

        fast = Contender("the backward pass", partial(self._by_backward_pass, part, size))
        counting = Contender(
            "a count", count, _COUNTING_SHARE, SETUP_S_PER_ROW * len(part.problem.rows)
        )
        if found := until(lambda: deadline, partial(race, [fast, counting]), allowance):
            return found[0]
        if not total:
            raise MemoryError
        self._pipeline.log("no engine draws quickly, so the samples are drawn by repeated counting")
        nested = Sampler(self._pipeline.nested, self._rng, self._check)
        return nested.draw_by_counting(part, _Cube((), total, size), count_s, allowance)

    def draw_by_counting(
        self, part: Component, whole: _Cube, count_s: float, allowance: Allowance
    ) -> _Columns:
        """The general method. `count_s` is how long one count of the component took.

        A count splits a cube's samples between a variable's two values, by a binomial draw. Each
        side is a smaller problem, on which the fast method is tried again. The samples come out
        grouped by cube, so they are shuffled at the end.
        """
        rows: list[bytes] = []
        cubes, shown = [whole], part.shown
        while cubes:
            literals, weight, size = cubes.pop()
            reduced = self._pipeline.preprocess_with_map(
                part.problem, shown, allowance, cube=literals
            )
            undecided = set(shown).difference(map(abs, literals))
            if not undecided:
                rows += Assignments(1, {x: 1 for x in literals if x > 0}).rows(shown) * size
                continue
            fast = partial(self._combined, reduced, size, self._by_backward_pass)
            if literals and (
                drawn := within(_SHORTEST_TRY_S + _COUNTS_PER_TRY * count_s, fast, allowance)
            ):
                rows += drawn.rows(shown)
                continue
            variable = min(undecided.intersection(reduced.problem.variables()) or undecided)
            if_true = self._pipeline.count(part.problem, allowance, [*literals, variable])
            true = toss(size, if_true, weight - if_true, self._rng).bit_count()
            sides = (
                _Cube((*literals, variable), if_true, true),
                _Cube((*literals, -variable), weight - if_true, size - true),
            )
            cubes += [side for side in sides if side.size]
        self._rng.shuffle(rows)
        return Assignments.from_rows(shown, rows).columns
