"""A problem to an estimate of its count. docs/estimates.md explains the methods.

Work is done in turns, and is measured in steps and never by the clock. So a seed and an amount of
work always give the same estimate.
"""

import math
import random
from collections.abc import Callable
from dataclasses import replace

from pbcount.counting.pipeline import Pipeline
from pbcount.engines.allowance import Allowance
from pbcount.engines.context import OrderHint
from pbcount.engines.shared_cache import SharedCache
from pbcount.estimators.component import ComponentEstimator
from pbcount.estimators.exact_attempts import ExactAttempts, count_cheap_ones
from pbcount.estimators.intervals import Interval
from pbcount.model.problem import Problem, Row, clause
from pbcount.preprocess.components import components as components
from pbcount.support.arithmetic import product

_MOST_PARTS = 8
_SETTLED_WIDTH = 0.005  # In ln, from end to end.
_LEAST_STEPS = 100_000_000


class Estimation:
    """The count is `counted`, times the counts of the parts that are left.

    The weights must not be negative. With `exact`, the engines get a share of the work.

    Attributes:
        work: about how many millions of steps the turns have taken. Each turn raises it.
    """

    def __init__(
        self,
        problem: Problem,
        pipeline: Pipeline,
        seed: int,
        exact: bool,
        allow: Callable[[], Allowance],
    ) -> None:
        self.work = 0
        self._allow = allow
        problem, self.counted = _without_zeros(problem)
        pipeline.context.cache, pipeline.context.order = SharedCache(), OrderHint()
        left = pipeline.components(problem, allow(), gather_small=exact) if self.counted else []
        if exact and left:
            self.counted, left = count_cheap_ones(left, pipeline.nested, allow())
        seeds = random.Random(seed)
        self._parts = []
        for rows in _merged([component.problem.rows for component in left]) if self.counted else ():
            part = problem.restricted_to(rows)
            attempts = ExactAttempts(part, pipeline.nested) if exact else None
            pipeline.log("sampling %s", part)
            self._parts.append(ComponentEstimator(part, attempts, seeds, allow()))

    @property
    def is_exact(self) -> bool:
        return not self._parts

    @property
    def log10_bound(self) -> float:
        return math.fsum(part.ln_bound for part in self._parts) / math.log(10)

    @property
    def is_settled(self) -> bool:
        """Whether the interval is so narrow that more work would be of no use."""
        interval = self.interval()
        is_narrow = interval.doubt is None and interval.width < _SETTLED_WIDTH
        return is_narrow and sum(part.steps for part in self._parts) > _LEAST_STEPS

    def interval(self) -> Interval:
        return Interval.of_product([part.interval for part in self._parts])

    def take_turn(self) -> None:
        """It goes to a part that has no estimate, or else to where it narrows the interval most."""

        def need(part: ComponentEstimator) -> tuple[bool, float]:
            is_unknown = part.interval.doubt is not None
            return is_unknown, (1 if is_unknown else part.interval.width**2) / (1 + part.steps)

        part = max(self._parts, key=need)
        before = part.all_steps
        if (count := part.take_turn(self._allow())) is not None:
            self.counted = product([self.counted, count])
            self._parts.remove(part)
        self.work += max(1, (part.all_steps - before) // 1_000_000)


def _without_zeros(problem: Problem) -> tuple[Problem, int]:
    """A problem with no empty row and no weight of 0, and 1, or 0 if that is the count."""
    rows = [row for row in problem.rows if row.literals]
    fails = any(r.degree > 0 or (r.degree and r.equality) for r in problem.rows if not r.literals)
    problem = problem.restricted_to(rows)
    zeros = {variable: pair for variable, pair in problem.weights.items() if 0 in pair}
    rows = rows + [clause(x if pair[0] else -x) for x, pair in zeros.items()]
    weights = {**problem.weights, **{x: (max(pair), max(pair)) for x, pair in zeros.items()}}
    weighs_nothing = fails or (0, 0) in zeros.values()
    return replace(problem, rows=rows, weights=weights), 0 if weighs_nothing else 1


def _merged(groups: list[list[Row]]) -> list[list[Row]]:
    """Each part needs many draws, however small it is. So the smallest are put together."""
    alone = _MOST_PARTS // 2
    small, shared = groups[:-alone], _MOST_PARTS - alone
    dealt = ([row for rows in small[first::shared] for row in rows] for first in range(shared))
    return [rows for rows in (*dealt, *groups[-alone:]) if rows]
