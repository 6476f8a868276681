"""The benchmark families: knapsack, auction and sensor placement (Yang and Meel, 2024).

Each family has a class for one instance, whose `formula` has the instance's solutions as its
models, and a function that draws a random instance. `FAMILIES` declares their parameters.
"""

import itertools
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pbcount.errors import UsageError
from pbcount.generate.graphs import Graph, read_graph, without_twins
from pbcount.generate.parameters import Choice, File, Flag, Parameter, Span
from pbcount.model.formula import Formula

NETWORKS = ("grid", "ring", "road", "power", "social")


@dataclass(frozen=True)
class Knapsack:
    """Count the sets of items that fit in every dimension. `weights` has a list per dimension."""

    weights: list[list[int]]
    capacities: list[int]

    def formula(self) -> Formula:
        return _linear_formula(self.weights, "<=", self.capacities)


@dataclass(frozen=True)
class Auction:
    """Count the sets of items to share that give every bidder at least their threshold."""

    utilities: list[list[int]]
    thresholds: list[int]

    def formula(self) -> Formula:
        return _linear_formula(self.utilities, ">=", self.thresholds)


@dataclass(frozen=True)
class SensorPlacement:
    """Count the identifying codes of at most `budget` nodes.

    A sensor sees its node and that node's neighbours. Every node must be seen, and no two by the
    same sensors.
    """

    graph: Graph
    budget: int

    def formula(self) -> Formula:
        formula = Formula()
        number = {node: formula.add_variable(f"node {node}") for node in self.graph}
        seen_by = {
            number[node]: {number[node], *(number[other] for other in neighbours)}
            for node, neighbours in self.graph.items()
        }
        clauses = list(seen_by.values())
        # Two nodes are told apart if there is a sensor in the symmetric difference of their closed
        # neighbourhoods. Only nodes within two steps need that clause. Others share no sensor, so
        # they differ as soon as both are seen.
        for node, sensors in seen_by.items():
            near = set().union(*(seen_by[sensor] for sensor in sensors))
            clauses += [sensors ^ seen_by[other] for other in sorted(near) if other > node]
        for clause in clauses:
            formula.add_constraint([(1, sensor) for sensor in sorted(clause)], ">=", 1)
        formula.add_constraint([(1, sensor) for sensor in seen_by], "<=", self.budget)
        return formula


def _linear_formula(rows: list[list[int]], relation: str, bounds: list[int]) -> Formula:
    formula = Formula(len(rows[0]))
    for row, bound in zip(rows, bounds, strict=True):
        formula.add_constraint([(a, item) for item, a in enumerate(row, 1)], relation, bound)
    return formula


def _check_size(rows: int, items: int) -> None:
    if rows * items > 10**7:
        raise UsageError(
            f"{rows} rows of {items} items are more than the limit of 10 million terms"
        )


def random_knapsack(
    rng: random.Random, items: int, dimensions: int, max_weight: int, capacity: float
) -> Knapsack:
    _check_size(dimensions, items)
    weights = [[rng.randint(1, max_weight) for _ in range(items)] for _ in range(dimensions)]
    return Knapsack(weights, [int(capacity * sum(row)) for row in weights])


def random_auction(
    rng: random.Random, items: int, bidders: int, max_utility: int, values: str, demand: float
) -> Auction:
    """An auction with a planted solution: the thresholds are the utilities of one set of items.

    For each item, with probability `demand`, the planted set includes it exactly if its total
    utility is positive. Otherwise a coin decides. So a higher demand tends to raise the thresholds.
    """
    _check_size(bidders, items)
    utilities = []
    for _ in range(bidders):
        sizes = [
            rng.randint(1, max_utility) for _ in range(items if values == "any" else int(values))
        ]
        row = sizes if values == "any" else [rng.choice(sizes) for _ in range(items)]
        utilities.append([rng.choice((-1, 1)) * size for size in row])
    shared = [
        sum(column) > 0 if rng.random() < demand else rng.random() < 0.5
        for column in zip(*utilities, strict=True)
    ]
    return Auction(utilities, [sum(itertools.compress(row, shared)) for row in utilities])


def random_sensor_placement(
    rng: random.Random,
    graph: str | None,
    merge_twins: bool | None,
    network: str,
    nodes: int,
    budget: int | None,
    budget_share: float,
) -> SensorPlacement:
    if graph:
        chosen = without_twins(read_graph(graph)) if merge_twins else read_graph(graph)
    else:
        from pbcount.generate.networks import random_graph

        chosen = random_graph(network, nodes, rng)
    return SensorPlacement(chosen, round(budget_share * len(chosen)) if budget is None else budget)


@dataclass(frozen=True)
class Family:
    help: str
    make: Callable[..., Any]
    parameters: dict[str, Parameter]


FAMILIES = {
    "knapsack": Family(
        "Multi-dimensional knapsacks: the sets of items that fit in every dimension.",
        random_knapsack,
        {
            "items": Span("How many items.", "30", 1, 10**6),
            "dimensions": Span("How many capacities each set must keep to.", "3", 1, 10**4),
            "max_weight": Span("Weights are drawn from 1 to this.", "100", 1, 10**30),
            "capacity": Span("Each capacity, as a share of all weights.", "0.1..0.6", 0, 1, False),
        },
    ),
    "auction": Family(
        "Auctions with signed utilities: the sets of items that satisfy every bidder.",
        random_auction,
        {
            "items": Span("How many items.", "30", 1, 10**6),
            "bidders": Span("How many bidders.", "3", 1, 10**4),
            "max_utility": Span("Utilities are from 1 to this, or the negative.", "100", 1, 10**30),
            "values": Choice("How many sizes of utility a bidder has.", "any", ("any", "1", "3")),
            "demand": Span(
                "From 0, for average thresholds, to 1, for high.", "0..0.8", 0, 1, False
            ),
        },
    ),
    "sensor": Family(
        "Sensor placement: the identifying codes of a network, under a budget.",
        random_sensor_placement,
        {
            "graph": File("An edge list, or a Matrix Market, DIMACS or PACE file of your own."),
            "merge_twins": Flag("Keep one of the nodes in --graph that no sensor can tell apart."),
            "network": Choice("The kind of random network.", ",".join(NETWORKS), NETWORKS),
            "nodes": Span("How many nodes a random network has.", "30", 5, 10**5),
            "budget": Span("The most sensors, in place of a share.", None, 0, 10**7),
            "budget_share": Span(
                "The most sensors, as a share of nodes.", "0.55..0.8", 0, 1, False
            ),
        },
    ),
}
