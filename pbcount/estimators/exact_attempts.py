"""Tries at an exact count, each with a bound on its steps."""

from dataclasses import replace

from pbcount.counting.pipeline import Component, Pipeline
from pbcount.engines.allowance import Allowance
from pbcount.engines.work_clock import WorkClock
from pbcount.errors import LimitError, PbcountError
from pbcount.model.problem import Problem
from pbcount.support.arithmetic import product

_STEPS_PER_TERM = 300
_GLANCE_STEPS = 4_000_000
_ALL_GLANCES_STEPS = 100_000_000
_GROWTH = 3
_MEMORY_SHARE = 0.5


class _Spent(Exception):
    pass


class ExactAttempts(WorkClock):
    """Each is longer than the last.

    Attributes:
        steps: what they have taken so far.
        next_steps: what the next one may take.
        is_hopeless: the engines have declined the problem, or have run out of memory.
    """

    def __init__(
        self, problem: Problem, pipeline: Pipeline, first_steps: int = 4 * _GLANCE_STEPS
    ) -> None:
        super().__init__()
        self.next_steps = first_steps
        self.is_hopeless = False
        self._problem = problem
        self._pipeline = pipeline

    def make(self, allowance: Allowance) -> int | None:
        setup = _STEPS_PER_TERM * sum(len(row.literals) for row in self._problem.rows)
        granted, self.next_steps = self.next_steps, _GROWTH * self.next_steps
        if setup > granted:
            return None
        self.steps += setup
        end = self.steps + granted

        def check() -> None:
            if self.steps > end:
                raise _Spent

        memory_bytes = int(_MEMORY_SHARE * allowance.memory_bytes)
        bounded = replace(self.timing(allowance, check), memory_bytes=memory_bytes)
        try:
            return self._pipeline.count_preprocessed(self._problem, bounded)
        except _Spent:
            pass
        except LimitError:
            raise
        except (MemoryError, PbcountError):
            self.is_hopeless = True
        return None


def count_cheap_ones(
    components: list[Component], pipeline: Pipeline, allowance: Allowance
) -> tuple[int, list[Component]]:
    """The product of the counts that come at a glance, and the components that are left."""
    counts = [pipeline.count_preprocessed(c.problem, allowance) for c in components if c.is_small]
    others, left = [component for component in components if not component.is_small], []
    steps = max(_GLANCE_STEPS // 4, min(_GLANCE_STEPS, _ALL_GLANCES_STEPS // (1 + len(others))))
    for component in others:
        if (count := ExactAttempts(component.problem, pipeline, steps).make(allowance)) is None:
            left.append(component)
        else:
            counts.append(count)
    return product(counts), left
