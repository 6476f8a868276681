"""Preprocessing and the engines, as all of inference uses them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from pbcount.engines import count_problem, split_off_small, trace, trace_small
from pbcount.engines.base import Allowance, Findings, Setting
from pbcount.model.problem import Problem, Row, variables_of
from pbcount.preprocess import Effort, preprocess
from pbcount.preprocess.components import components
from pbcount.preprocess.variable_map import MappedProblem, preprocess_with_map
from pbcount.support.arithmetic import product

SETUP_S_PER_ROW = 1e-5  # What a count needs before a trial of it does any good.


class Part(NamedTuple):
    """One component, or all the small ones together."""

    problem: Problem
    shown: list[int]
    is_small: bool


class Means:
    """`effort` scales the bounds of preprocessing."""

    def __init__(self, setting: Setting, effort: float) -> None:
        self.setting = setting
        self.effort = effort

    def preprocess_with_map(
        self,
        problem: Problem,
        shown: Collection[int],
        allowance: Allowance,
        kept: Iterable[int] = (),
        units: Sequence[int] = (),
    ) -> MappedProblem:
        effort, simplify = Effort(allowance.check, self.effort), self.setting.options.preprocess
        return preprocess_with_map(problem, shown, effort, simplify, kept, units)

    def parts(self, problem: Problem, allowance: Allowance) -> Iterator[Part]:
        small: list[Row] = []
        others = components(problem.rows, allowance.check)
        if self.setting.options.engine in ("auto", "add"):
            small, others = split_off_small(others)
        for rows in [small, *others] if small else others:
            allowance.check()
            part = problem.restricted_to(rows)
            yield Part(part, sorted(variables_of(rows) - part.hidden), rows is small)

    def count(self, problem: Problem, allowance: Allowance, units: Sequence[int] = ()) -> int:
        """The weight of the models in which the `units` are true."""
        problem, factor = self.simplify(problem, allowance, units)
        return factor and product([factor, count_problem(problem, self.setting, allowance)])

    def simplify(
        self, problem: Problem, allowance: Allowance, units: Sequence[int] = ()
    ) -> tuple[Problem, int]:
        """That weight is the count of this problem, times this factor."""
        factor = 1
        if units:
            shown = variables_of(problem.rows) - problem.hidden
            fixed = preprocess_with_map(problem, shown, Effort(allowance.check), False, units=units)
            problem, factor = fixed.problem, fixed.factor * fixed.problem.free_weight(fixed.free)
        if factor and self.setting.options.preprocess:
            problem, more, _ = preprocess(problem, Effort(allowance.check, self.effort))
            factor *= more
        return problem, factor

    def has_model(self, rows: list[Row], allowance: Allowance) -> bool:
        return self.count(Problem(rows, {}, frozenset(variables_of(rows))), allowance) != 0

    def trace(self, part: Part, findings: Findings, allowance: Allowance) -> int:
        """The part's count, with the findings. Raises Declined if there is no fast way."""
        if not part.shown:
            return count_problem(part.problem, self.setting, allowance)
        way = trace_small if part.is_small else trace
        return way(part.problem, findings, self.setting, allowance)


def weightless(problem: Problem) -> list[int]:
    """Literals that are true in every model that weighs anything."""
    return [x if pair[0] else -x for x, pair in problem.weights.items() if 0 in pair]


def has_negative_weight(problem: Problem) -> bool:
    return any(min(pair) < 0 for pair in problem.weights.values())
