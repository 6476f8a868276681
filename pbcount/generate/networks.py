"""Random networks for sensor placement.

- grid: a nearly square grid.
- road: a grid from which each edge is removed with probability 1/4.
- ring: a Watts-Strogatz small world, with 4 neighbours and a rewiring probability of 0.1.
- social: Barabási-Albert preferential attachment, with 2 edges for each new node.
- power: a random recursive tree, with one more random edge for every 6 nodes.

These numbers define the families. Changing one changes the instance that a seed gives.
"""

import math
import random

import networkx as nx

from pbcount.generate.graphs import Graph


def _grid(nodes: int) -> "nx.Graph[int]":
    width = math.isqrt(nodes)
    across = [(node, node + 1) for node in range(nodes - 1) if (node + 1) % width]
    return nx.Graph(across + [(node, node + width) for node in range(nodes - width)])


def _network(kind: str, nodes: int, rng: random.Random) -> "nx.Graph[int]":
    if kind == "ring":
        ring: nx.Graph[int] = nx.watts_strogatz_graph(nodes, 4, 0.1, seed=rng)
        return ring
    if kind == "social":
        return nx.barabasi_albert_graph(nodes, 2, seed=rng)
    if kind == "power":
        tree = nx.Graph((node, rng.randrange(node)) for node in range(1, nodes))
        tree.add_edges_from((rng.randrange(nodes), rng.randrange(nodes)) for _ in range(nodes // 6))
        return tree
    grid = _grid(nodes)
    if kind == "road":
        grid.remove_edges_from([edge for edge in sorted(grid.edges) if rng.random() < 0.25])
    return grid


def random_graph(kind: str, nodes: int, rng: random.Random) -> Graph:
    """A random network without twins, which are nodes with the same closed neighbourhood.

    No sensor could tell twins apart, so the edge between them is removed.
    """
    network = _network(kind, nodes, rng)
    network.remove_edges_from(list(nx.selfloop_edges(network)))
    while twins := next(
        ((a, b) for a, b in network.edges if {a, *network[a]} == {b, *network[b]}), None
    ):
        network.remove_edge(*twins)
    return {str(node + 1): {str(other + 1) for other in network[node]} for node in sorted(network)}
