"""Every model once, batch by batch, in memory that does not grow."""

import math
import random
from collections.abc import Collection, Iterator
from functools import partial

from pbcount.counting.pipeline import Pipeline
from pbcount.engines.allowance import Allowance
from pbcount.engines.base import Declined
from pbcount.engines.context import Progress
from pbcount.engines.race import within
from pbcount.engines.task import to_native
from pbcount.inference.samples import Sampler
from pbcount.model.assignments import Assignments
from pbcount.model.problem import Problem, Row, clause
from pbcount.native import core

_FIRST_BATCH = 64
_BITS_PER_BATCH = 1 << 23
_LARGEST_BATCH = 1 << 16
_STEPS_PER_CALL = 50_000_000
_STEPS_PER_MODEL = 20_000  # And as many again for each 1,000 terms. More than this is a stall.
_STEPS_PER_SECOND = 2e8
_FEW_MODELS = 20_000

_Cube = tuple[int, ...]


def list_models(
    problem: Problem, shown: Collection[int], pipeline: Pipeline, allowance: Allowance
) -> Iterator[Assignments]:
    """Weights play no part. Under a work clock, the order is the same in every run."""
    reduced = pipeline.preprocess_with_map(
        Problem(problem.rows, {}, problem.hidden), shown, allowance
    )
    rows = reduced.problem.rows + [Row((1,), (variable,), 0) for variable in reduced.free]
    pipeline.context.on_progress(Progress("engines", "listing models"))
    for batch in _Listing(
        Problem(rows, {}, reduced.problem.hidden), pipeline.nested, allowance
    ).batches():
        yield reduced.extension_stack.extend(batch)


class _Listing:
    """A search lists the models. Where it stalls, as on a subset sum, the engines take over.

    They rule out what has no model, and find all of few models by drawing until none is missing.
    """

    def __init__(self, problem: Problem, pipeline: Pipeline, allowance: Allowance) -> None:
        self._problem = problem
        self._shown = [x for x in problem.variables() if x not in problem.hidden]
        self._pipeline = pipeline
        self._allowance = allowance
        self._sampler = Sampler(pipeline, random.Random(0), allowance.check)
        self._cubes: list[_Cube] = [()]
        self._batch = _FIRST_BATCH
        self._largest_batch = max(
            _FIRST_BATCH, min(_LARGEST_BATCH, _BITS_PER_BATCH // (1 + len(self._shown)))
        )
        self._steps_per_model = _STEPS_PER_MODEL + 20 * sum(
            len(row.literals) for row in problem.rows
        )

    def batches(self) -> Iterator[Assignments]:
        while self._cubes:
            cube = self._cubes.pop()
            problem = Problem(
                self._problem.rows + list(map(clause, cube)), {}, self._problem.hidden
            )
            try:
                lister = core.Lister(to_native(problem))
            except Declined:
                count = self._pipeline.count(problem, self._allowance)
                batches = self._by_the_engines(problem, count, cube, [()])
            else:
                batches = self._by_search(problem, lister, cube)
            yield from (batch for batch in batches if batch.size)

    def _by_search(
        self, problem: Problem, lister: core.Lister, cube: _Cube
    ) -> Iterator[Assignments]:
        wasted, patience = 0, _STEPS_PER_CALL // 2
        while not lister.is_done:
            size, columns, steps = lister.take(self._batch, _STEPS_PER_CALL, self._allowance)
            yield Assignments(size, columns)
            self._batch = min(4 * self._batch, self._largest_batch)
            wasted = max(0, wasted + steps - size * self._steps_per_model)
            if wasted < patience or lister.is_done:
                continue
            patience = 3 * wasted
            count = within(
                wasted / _STEPS_PER_SECOND, partial(self._pipeline.count, problem), self._allowance
            )
            if count is not None:
                path = tuple(literal for literal, _ in lister.path)
                turns = [
                    (*path[:at], -x)
                    for at, (x, is_second) in enumerate(lister.path)
                    if not is_second
                ]
                yield from self._by_the_engines(problem, count, cube, [*turns, path])
                return

    def _by_the_engines(
        self, problem: Problem, count: int, cube: _Cube, left: list[_Cube]
    ) -> Iterator[Assignments]:
        """Of the cube's `count` models, those that lie in one of the smaller cubes `left`."""
        if count > _FEW_MODELS:
            if left == [()]:
                variable = min(set(self._shown).difference(map(abs, cube)))
                left = [(variable,), (-variable,)]
            self._cubes += [(*cube, *more) for more in left]
            return
        found: dict[bytes, None] = {}
        while len(found) < count:
            size = math.ceil(count * (math.log(count - len(found)) + 2))
            drawn = self._sampler.draw(problem, self._shown, size, self._allowance)
            found.update(dict.fromkeys(drawn.rows(self._shown)))
        models, wanted = Assignments.from_rows(self._shown, list(found)), 0
        for more in left:
            wanted |= models.satisfying(Row((1,) * len(more), more, len(more)))
        yield Assignments.from_rows(
            self._shown, [row for at, row in enumerate(found) if wanted >> at & 1]
        )
