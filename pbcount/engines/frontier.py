"""The frontier engine, for sparse rows along a narrow order, with or without a budget.

It sweeps the variables in one order, and keeps each distinct state of the open rows once. Its cost
is exponential in the frontier, so it goes on looking for a better order while it builds.
"""

import itertools
import math
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

from pbcount.engines.base import Allowance, Task, to_native
from pbcount.engines.budget import Budget
from pbcount.model.problem import Problem, Row, clause
from pbcount.native import core

Found = TypeVar("Found")

_NO_BUDGET = Budget(Row((), (), 0))
_STEPS_PER_SECOND = 6e8
_FIRST_STEPS = 1_000_000
# Annealing gets twice the time of building for as long as it pays, and a share of it afterwards.
_EAGER_S = 0.25
_PATIENCE = 3
_MOST_EAGER_S = 1.5
_LATER_SHARE = 0.06
_BITS_OF_PROGRESS = 0.2
_BITS_WORTH_A_RESTART = 0.5
_MOST_PAIRS = 50_000
_LONGEST_AT_MOST_ONE = 40
_NARROW_BITS = 3  # No other order could save enough to pay for finding it.


class _BetterOrder(Exception):
    pass


def _is_at_most_one(row: Row) -> bool:
    """Whether at most one of the row's literals may be false."""
    size = len(row.literals)
    return (
        2 <= row.degree == size - 1 < _LONGEST_AT_MOST_ONE and row.slack == 1 and not row.equality
    )


class FrontierEngine:
    name = "frontier"

    def __init__(self, task: Task) -> None:
        self._task = task
        self._order: list[int] = []
        self._log2_states = math.inf
        self._rounds = 0
        self._annealing_s = 0.0
        self._building_s = 0.0
        self._improved_at_s = 0.0

    def log2_states(self, allowance: Allowance) -> float:
        """A guess at the diagram's size under the best order so far."""
        if not self._rounds:
            variables, shared = self._task.variables, self._task.setting.shared
            self._consider(list(range(len(variables))), 0, allowance)
            if shared and any(variable in shared.places for variable in variables):
                places = [shared.places.get(variable, -1) for variable in variables]
                earlier = sorted(range(len(variables)), key=places.__getitem__)
                self._consider(earlier, _FIRST_STEPS, allowance)
                self._annealing_s += shared.annealing_s
            if not self._is_narrow():
                self._consider([], _FIRST_STEPS, allowance)
        return self._log2_states

    def best_order(self, seconds: float, allowance: Allowance) -> list[int]:
        """The variables, after annealing for about so much longer."""
        self.log2_states(allowance)
        enough_s = self._annealing_s + seconds
        while self._annealing_s < enough_s and not self._is_narrow():
            self._anneal(allowance)
        return [self._task.variables[index] for index in self._order]

    def count(self, allowance: Allowance) -> int:
        (row, least_load, _), findings = self._task.budget or _NO_BUDGET, self._task.findings
        return self._along_the_best_order(
            lambda building: core.count_along(
                self._native, self._order, row, least_load, building, allowance, findings
            ),
            allowance,
        )

    def cost_distribution(
        self, costs: dict[int, int], most: int, allowance: Allowance
    ) -> dict[int, int]:
        """The weight of each of the `most` lowest costs. The task must have no budget."""
        assert not self._task.budget
        return self._along_the_best_order(
            lambda building: core.costs_along(
                self._native, self._order, costs, most, building, allowance
            ),
            allowance,
        )

    def _along_the_best_order(
        self, sweep: Callable[[Allowance], Found], allowance: Allowance
    ) -> Found:
        self.log2_states(allowance)
        while True:
            tried = self._log2_states
            try:
                found = sweep(self._annealing_meanwhile(allowance))
            except _BetterOrder:
                continue
            except MemoryError:
                pass
            else:
                self._remember_order()
                return found
            enough_s = 2 * self._annealing_s
            while self._annealing_s < enough_s:
                self._anneal(allowance)
            if self._log2_states > tried - _BITS_WORTH_A_RESTART:
                raise MemoryError

    @cached_property
    def _native(self) -> core.Problem:
        """As binary clauses, at-most-one rows leave states that only say which literals are out."""
        problem = self._task.unbudgeted
        chosen = {row for row in problem.rows if _is_at_most_one(row)}
        if not chosen or sum(len(row.literals) ** 2 for row in chosen) > 2 * _MOST_PAIRS:
            return self._task.native_unbudgeted
        pairs = {pair for row in chosen for pair in itertools.combinations(sorted(row.literals), 2)}
        rows = [row for row in problem.rows if row not in chosen] + [clause(*p) for p in pairs]
        return to_native(Problem(rows, problem.weights, problem.hidden))

    def _is_narrow(self) -> bool:
        return self._log2_states < math.log2(1 + len(self._order)) + _NARROW_BITS

    def _remember_order(self) -> None:
        if shared := self._task.setting.shared:
            variables = self._task.variables
            shared.places.update((variables[x], place) for place, x in enumerate(self._order))
            shared.annealing_s = self._annealing_s

    def _annealing_meanwhile(self, allowance: Allowance) -> Allowance:
        log2_states, last_check = self._log2_states, allowance.now()

        def check() -> None:
            nonlocal last_check
            self._building_s += (allowance.now() - last_check) * allowance.cores
            allowance.check()
            eager_s = _EAGER_S + _PATIENCE * self._improved_at_s
            owed_s = min(
                2 * self._building_s, min(eager_s, _MOST_EAGER_S) + _LATER_SHARE * self._building_s
            )
            while self._annealing_s < owed_s and not self._is_narrow():
                self._anneal(allowance)
            if self._log2_states < log2_states - _BITS_WORTH_A_RESTART:
                raise _BetterOrder
            last_check = allowance.now()

        return Allowance(allowance.memory_bytes, check, cores=allowance.cores)

    def _anneal(self, allowance: Allowance) -> None:
        """One more round, longer than the last: from a fresh start, or to polish the best order."""
        steps = _FIRST_STEPS + int(self._annealing_s * _STEPS_PER_SECOND / 6 / allowance.cores)
        fresh = self._rounds % 3 != 0
        self._consider([] if fresh else self._order, steps, allowance)

    def _consider(self, start: list[int], steps: int, allowance: Allowance) -> None:
        started = allowance.now()
        native = self._task.native_unbudgeted
        order, log2_states = core.find_order(native, start, self._rounds, steps, allowance)
        if log2_states < self._log2_states - _BITS_OF_PROGRESS:
            self._improved_at_s = self._annealing_s
        if log2_states < self._log2_states:
            self._order, self._log2_states = order, log2_states
        self._rounds += 1
        elapsed_s = allowance.now() - started
        self._annealing_s += elapsed_s * allowance.cores
        self._task.setting.compile_s += elapsed_s
