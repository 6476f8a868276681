"""Independent models, each with a probability in proportion to its weight.

Nothing that has begun to draw is ever dropped for taking long, since that would favour the draws
that are quick.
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

_MOST_AT_ONCE = 1 << 20
_COUNTING_SHARE = 0.05
_COUNTS_PER_TRY = 6
_SHORTEST_TRY_S = 0.02

_Columns = dict[int, int]


class NoModel(Exception):
    """There is no model that weighs anything."""


class _Cube(NamedTuple):
    """So many samples are to have these literals, whose models have this weight."""

    literals: tuple[int, ...]
    weight: int
    size: int


class Sampler:
    """The weights must not be negative. Under a work clock, the generator decides the outcome.

    `check` is that of the run's limits alone.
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
            drawn = drawn.followed_by(self._combined(reduced, more, self._any_way, allowance))
        return drawn

    def _combined(
        self,
        reduced: MappedProblem,
        size: int,
        way: Callable[[Component, int, Allowance], _Columns],
        allowance: Allowance,
    ) -> Assignments:
        free = {x: reduced.problem.weights.get(x, (1, 1)) for x in reduced.free}
        if not reduced.factor or (0, 0) in free.values():
            raise NoModel
        columns = {
            x: toss(size, *pair, self._rng) for x, pair in paced(list(free.items()), self._check)
        }
        for part in self._pipeline.components(reduced.problem, allowance):
            columns |= way(part, size, allowance)
        return reduced.extension_stack.extend(Assignments(size, columns))

    def _traced(self, part: Component, size: int, allowance: Allowance) -> _Columns:
        query = SamplesQuery(size, self._rng.getrandbits(64), self._check)
        total, columns = self._pipeline.answer(part, query, allowance)
        if not total:
            raise NoModel
        return dict(columns)

    def _any_way(self, part: Component, size: int, allowance: Allowance) -> _Columns:
        """A count on the side tells how long the general way would take. The fast way gets that."""
        total, count_s, deadline = 0, 0.0, math.inf

        def count(allowed: Allowance) -> _Columns:
            nonlocal total, count_s, deadline
            if not total:
                started = allowed.now()
                if not (total := self._pipeline.nested.count(part.problem, allowed)):
                    raise NoModel
                count_s = allowed.now() - started
                deadline = started + _SHORTEST_TRY_S + count_s * len(part.shown) * (1 + size / 4)
            raise Declined

        fast = Contender("the backward pass", partial(self._traced, part, size))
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
        """A count splits the samples between a variable's two values. Each side is then a smaller
        problem, which may have a fast way.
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
            fast = partial(self._combined, reduced, size, self._traced)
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
