"""The table engine, for a few dense rows: two half-tables of sums, and a join."""

from functools import cached_property

from pbcount.engines.base import Allowance, Task
from pbcount.engines.race import Contender, race, race_on_cores
from pbcount.engines.tables.groups import Groups
from pbcount.model.problem import Problem
from pbcount.native import core

_BYTES_PER_PEAK_WORD = 24  # A finished half, and two generations of the other.
_WORDS_PER_SPARSE_POINT = 40
_FEWEST_TO_GROUP = 100
_MOST_ROWS_TO_GROUP = 12
_LOG2_GROUP_WORK = 16
_REPEATS_FOR_A_SERIES = 4
_LONGEST_SERIES = 10**7


class TableEngine:
    """It `lacks_memory` once sparse tables have to stand in for dense ones that would be faster."""

    name = "tables"

    def __init__(self, task: Task) -> None:
        self.lacks_memory = False
        self._task = task
        self._dense_cost: tuple[float, float] | None = None

    def count(self, allowance: Allowance) -> int:
        task, problem = self._task, self._task.problem
        if problem.hidden and problem.hidden.issuperset(task.variables):
            unprojected = Task(Problem(problem.rows), task.setting)
            return min(1, TableEngine(unprojected).count(allowance))
        if problem.hidden:
            return core.count_sparse(task.native, allowance, task.findings)
        if self._groups:
            return self._groups.count(allowance.check, task.findings)
        if self.suits_a_series() and not task.findings:
            series = Contender("series", lambda allowed: core.count_by_series(task.native, allowed))
            return race([series, Contender("halves", self._count_by_halves)], allowance)[0]
        return self._count_by_halves(allowance)

    @cached_property
    def _groups(self) -> Groups | None:
        """The variables by their columns, if that leaves next to no work."""
        problem, variables = self._task.problem, self._task.variables
        if (
            len(variables) < _FEWEST_TO_GROUP
            or len(problem.rows) > _MOST_ROWS_TO_GROUP
            or any(len(set(row.coefficients)) > _LOG2_GROUP_WORK for row in problem.rows)
            or any(0 in pair for pair in problem.weights.values())
        ):
            return None
        groups = Groups(problem, variables)
        return groups if groups.log2_work() <= _LOG2_GROUP_WORK else None

    def suits_a_series(self) -> bool:
        row, *others = self._task.problem.rows
        return (
            not others
            and not self._task.problem.weights
            and len(row.literals) >= _REPEATS_FOR_A_SERIES * len(set(row.coefficients)) > 0
            and min(row.degree, row.slack) < min(_LONGEST_SERIES, 100 * len(row.literals) ** 2)
        )

    def _count_by_halves(self, allowance: Allowance) -> int:
        """Dense tables cost what their shape says. Sparse ones may be far smaller, or larger."""
        native, findings = self._task.native, self._task.findings
        self._dense_cost = self._dense_cost or core.estimate_dense(native, allowance)
        words, peak_words = self._dense_cost
        dense_fits = peak_words * _BYTES_PER_PEAK_WORD < 2 * allowance.memory_bytes and all(
            min(pair) >= 0 for pair in self._task.problem.weights.values()
        )
        most_points = 2.0 ** min(len(self._task.variables) / 2 + 2, 200)
        is_sparse_faster = most_points * _WORDS_PER_SPARSE_POINT < words
        if not dense_fits or is_sparse_faster:
            self.lacks_memory = not is_sparse_faster
            return core.count_sparse(native, allowance, findings)

        def count_dense(allowed: Allowance) -> int:
            try:
                return core.count_dense(native, allowed, findings)
            except MemoryError:
                self.lacks_memory = True
                raise

        dense = Contender("dense", count_dense)
        sparse = Contender(
            "sparse", lambda allowed: core.count_sparse(native, allowed, findings), 0.1
        )
        return race_on_cores([dense, sparse], allowance)[0]
