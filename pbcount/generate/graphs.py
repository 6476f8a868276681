"""Networks for sensor placement: from the user's file, or at random."""

import math
import random
import re

import networkx as nx

from pbcount.errors import InputError, excerpt
from pbcount.formats import read_bytes
from pbcount.formats.text import decode_lines, decompress
from pbcount.generate.families import Graph

_MOST_NODES = 10**6
_COLUMN_TITLES = {"source", "target", "from", "to", "src", "dst", "node1", "node2"}


def read_graph(path: str) -> Graph:
    """Edges have no direction. Loops, repeats and any further columns are ignored."""
    try:
        lines = decode_lines(decompress(read_bytes(path)))
        records = [
            (number, [word for word in re.split(r"[\s,;]+", line) if word])
            for number, line in enumerate(lines, 1)
            if line.strip(" \t,;") and not line.lstrip().startswith(("#", "%"))
        ]
        is_matrix = lines[0].lstrip("%").lower().startswith("matrixmarket")
        graph = _matrix_nodes(lines[0], records) if is_matrix else {}
        if (
            records
            and not is_matrix
            and _COLUMN_TITLES.issuperset(w.lower() for w in records[0][1][:2])
        ):
            del records[0]
        for number, words in records[is_matrix:]:
            if len(words) < 2 or (is_matrix and not all(word in graph for word in words[:2])):
                raise InputError(
                    f"expected two nodes, found {excerpt(' '.join(words))}", line=number
                )
            for node, other in (words[:2], words[1::-1]):
                graph.setdefault(node, set()).update({other} - {node})
        if not graph:
            raise InputError("there is no edge in this file")
    except InputError as error:
        raise InputError(error.cause, path, error.line) from None
    return dict(sorted(graph.items(), key=lambda item: (len(item[0]), item[0])))


def _matrix_nodes(banner: str, records: list[tuple[int, list[str]]]) -> Graph:
    if "coordinate" not in banner.lower() or not records:
        raise InputError("only Matrix Market's coordinate format is read", line=1)
    number, sizes = records[0]
    if len(sizes) != 3 or not all(re.fullmatch("[0-9]{1,12}", size) for size in sizes):
        raise InputError("expected the rows, the columns and the entries", line=number)
    rows, columns, entries = map(int, sizes)
    if rows != columns or rows > _MOST_NODES:
        raise InputError(
            f"the matrix must be square, with at most {_MOST_NODES:,} rows", line=number
        )
    if entries != len(records) - 1:
        raise InputError(
            f"{entries} entries are declared, and {len(records) - 1} follow", line=number
        )
    return {str(node): set() for node in range(1, rows + 1)}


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
    """Two nodes that see the same nodes could never be told apart, so their edge goes."""
    network = _network(kind, nodes, rng)
    network.remove_edges_from(list(nx.selfloop_edges(network)))
    while twins := next(
        ((a, b) for a, b in network.edges if {a, *network[a]} == {b, *network[b]}), None
    ):
        network.remove_edge(*twins)
    return {str(node + 1): {str(other + 1) for other in network[node]} for node in sorted(network)}
