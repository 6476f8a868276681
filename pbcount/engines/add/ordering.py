"""The order of the variables in the diagrams, and the order in which constraints are merged."""

import heapq
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from pbcount.engines.allowance import Allowance
from pbcount.model.problem import Row
from pbcount.native import core
from pbcount.support.checks import Check

_ELIMINATION_STEPS = 200_000_000
_LONGEST_MCS_ROW = 200


class EliminationPlan(NamedTuple):
    """Where each variable and each row goes.

    Attributes:
        levels: each variable's level in the diagrams, from the top.
        row_clusters: the cluster that each row starts in.
        projected_in: for each variable, a cluster that no row with that variable starts after.
    """

    levels: dict[int, int]
    row_clusters: list[int]
    projected_in: dict[int, int]


def _ranks(order: list[int]) -> dict[int, int]:
    return {variable: rank for rank, variable in enumerate(order)}


def _heaviness(rows: list[Row]) -> dict[int, float]:
    """How much of its rows' leeway each variable can use. It is 0 in clauses."""
    heaviness: dict[int, float] = defaultdict(float)
    for row in rows:
        if row.degree > 1 and min(row.coefficients, default=0) < max(row.coefficients, default=0):
            leeway = max(1, min(row.degree, row.slack))
            for coefficient, literal in zip(row.coefficients, row.literals, strict=True):
                heaviness[abs(literal)] += min(coefficient, leeway << 64) / leeway
    return heaviness


def maximum_cardinality_search(rows: list[Row], variables: list[int], check: Check) -> list[int]:
    """Tarjan and Yannakakis's MCS: always take the variable with the most neighbours taken.

    Ties go to the heavier variable. A very long row is left out of the graph: it would make the
    search quadratic, and raise nearly all counts alike.
    """
    rows_with: dict[int, list[Row]] = defaultdict(list)
    for row in rows:
        if len(row.literals) <= _LONGEST_MCS_ROW:
            for literal in row.literals:
                rows_with[abs(literal)].append(row)
    heaviness = _heaviness(rows)
    taken_neighbours = dict.fromkeys(variables, 0)
    queue = [(0, -heaviness[variable], variable) for variable in variables]
    heapq.heapify(queue)
    order = []
    while queue:
        variable = heapq.heappop(queue)[2]
        if taken_neighbours.pop(variable, None) is None:
            continue
        order.append(variable)
        if len(order) % 16 == 0:
            check()
        for other in {abs(literal) for row in rows_with[variable] for literal in row.literals}:
            if other in taken_neighbours:
                taken_neighbours[other] += 1
                heapq.heappush(queue, (-taken_neighbours[other], -heaviness[other], other))
    return order


def bouquet_tree(rows: list[Row], variables: list[int], check: Check) -> EliminationPlan:
    """The paper's plan, from ADDMC: MCS for the diagrams, and Bouquet's method for the clusters.

    A row joins the cluster of its last variable.
    """
    levels = _ranks(maximum_cardinality_search(rows, variables, check))
    clusters = [max((levels[abs(x)] for x in row.literals), default=0) for row in rows]
    projected_in = dict.fromkeys(variables, 0)
    for row, cluster in zip(rows, clusters, strict=True):
        for literal in row.literals:
            projected_in[abs(literal)] = max(projected_in[abs(literal)], cluster)
    return EliminationPlan(levels, clusters, projected_in)


def min_degree(rows: list[Row], variables: list[int], check: Check) -> EliminationPlan:
    """Bucket elimination, always of the variable with the fewest neighbours.

    A row joins the bucket of its first variable to go.
    """
    shapes = [Row((1,) * len(row.literals), row.literals, 1) for row in rows]
    graph, allowance = core.Problem(shapes, {}, ()), Allowance(0, check)
    elimination = core.decompose(graph, False, 0, _ELIMINATION_STEPS, allowance)
    buckets = _ranks([variables[index] for index in elimination.elimination])
    clusters = [min((buckets[abs(x)] for x in row.literals), default=0) for row in rows]
    return EliminationPlan(
        _ranks(maximum_cardinality_search(rows, variables, check)), clusters, buckets
    )


PLANNERS: dict[str, Callable[[list[Row], list[int], Check], EliminationPlan]] = {
    "mcs": bouquet_tree,
    "min-degree": min_degree,
}
