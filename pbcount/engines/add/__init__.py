"""Yang and Meel's counter: one ADD for each constraint, multiplied with early projection."""

import heapq
import time
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from pbcount.engines.add.compilation import STRATEGIES, terms_of
from pbcount.engines.add.library import cudd_library
from pbcount.engines.add.ordering import PLANNERS, EliminationPlan
from pbcount.engines.allowance import Allowance
from pbcount.engines.base import LEAST_SHARE, Engine, Prediction
from pbcount.engines.base import Declined as Declined
from pbcount.engines.base import Fit as Fit
from pbcount.engines.partition import Partition
from pbcount.engines.partition import heaviest_first as heaviest_first
from pbcount.engines.partition import into_cubes as into_cubes
from pbcount.engines.queries import Answer
from pbcount.engines.queries import CostQuery as CostQuery
from pbcount.engines.queries import CountQuery as CountQuery
from pbcount.engines.queries import MarginalsQuery as MarginalsQuery
from pbcount.engines.queries import Query as Query
from pbcount.engines.queries import SamplesQuery as SamplesQuery
from pbcount.engines.search import SearchEngine
from pbcount.engines.task import Task as Task
from pbcount.native import core
from pbcount.support.arithmetic import product
from pbcount.support.units import format_bytes as format_bytes

# Of the favourite's time. A projection on sparse rows slows the other engines more than this one.
_SHARE_IF_PROJECTED = 0.2


class _Factor(NamedTuple):
    diagram: int
    scope: set[int]
    cluster: int


class AddEngine(Engine):
    name = "add"
    takes_huge_sums = True
    separates_components = True

    def share(self, favourite: Prediction) -> float:
        is_promising = self.task.problem.hidden and not self.task.has_few_dense_rows
        return _SHARE_IF_PROJECTED if is_promising else LEAST_SHARE

    def cut(self, limit_s: float, allowance: Allowance) -> Partition:
        """Its cost grows with the treewidth, as the search's does, so the same cut suits it."""
        return SearchEngine(self.task).cut(limit_s, allowance)

    def run(self, allowance: Allowance) -> Answer:
        """The paper's computeCount. Hidden variables go first, as the maximum over their values."""
        problem, context, variables = self.task.problem, self.task.context, self.task.variables
        started = time.perf_counter()
        try:
            plan = PLANNERS[context.options.order](problem.rows, variables, allowance.check)
            diagrams = core.Diagrams(cudd_library(), len(variables), allowance)
            factors = self._compile(diagrams, plan)
        finally:
            context.compile_s += time.perf_counter() - started
        context.on_timing("compile_s", context.compile_s)
        self.log("add: compiled each constraint to a diagram, and begins to multiply them")
        if problem.hidden:
            factors = self._project(diagrams, plan, factors, problem.hidden)
        factors = self._project(diagrams, plan, factors, set(variables) - problem.hidden)
        values = [diagrams.take_constant(factor.diagram) for factor in factors]
        assert None not in values, "every variable has been projected"
        return Answer(product([value for value in values if value is not None]))

    def _compile(self, diagrams: core.Diagrams, plan: EliminationPlan) -> list[_Factor]:
        strategy = STRATEGIES[self.task.context.options.compile]
        factors = []
        for row, cluster in zip(self.task.problem.rows, plan.row_clusters, strict=True):
            terms, bound, top_down = strategy(terms_of(row, plan.levels), row.degree)
            diagram = diagrams.compile(terms, bound, row.equality, top_down)
            factors.append(_Factor(diagram, set(map(abs, row.literals)), cluster))
        return factors

    def _project(
        self,
        diagrams: core.Diagrams,
        plan: EliminationPlan,
        factors: list[_Factor],
        wanted: Collection[int],
    ) -> list[_Factor]:
        """Merge cluster by cluster, and project each wanted variable once no other factor has it.

        What a cluster leaves goes on to the next cluster that projects one of its variables.
        Returns the factors that have no wanted variable.
        """
        problem = self.task.problem
        occurrences = Counter(variable for factor in factors for variable in factor.scope)
        clusters: dict[int, list[_Factor]] = {}
        waiting: list[int] = []
        finished = []

        def send(factor: _Factor, is_product: bool) -> None:
            due = [plan.projected_in[variable] for variable in factor.scope if variable in wanted]
            if not due:
                finished.append(factor)
                return
            cluster = min(due) if is_product else min(factor.cluster, *due)
            if cluster not in clusters:
                heapq.heappush(waiting, cluster)
            clusters.setdefault(cluster, []).append(factor)

        for factor in factors:
            send(factor, is_product=False)
        while waiting:
            cluster = heapq.heappop(waiting)
            members = clusters.pop(cluster)
            inside = Counter(variable for factor in members for variable in factor.scope)
            going = [x for x, n in inside.items() if n == occurrences[x] and x in wanted]
            for variable, times in inside.items():
                occurrences[variable] -= times - 1
            diagram = diagrams.eliminate(
                [factor.diagram for factor in members],
                [(plan.levels[x], *problem.weights.get(x, (1, 1))) for x in going],
                bool(going) and going[0] in problem.hidden,
                len(inside),
            )
            send(_Factor(diagram, inside.keys() - going, cluster), is_product=True)
        return finished
