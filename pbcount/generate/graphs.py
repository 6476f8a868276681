"""Networks for sensor placement, from the user's file. docs/generators.md lists the formats."""

import io
import re
from collections.abc import Iterable

from pbcount.errors import InputError
from pbcount.formats import read_bytes
from pbcount.formats.text import decode_lines, decompress
from pbcount.generate.edge_lists import read_edges
from pbcount.support.text import excerpt

Graph = dict[str, set[str]]

_MOST_NODES = 10**6  # Declared nodes are all allocated, so a wrong header could fill the memory.
_DIMACS_HEADER = re.compile(r"p\s+[a-z]+\s+([0-9]{1,12})\s+([0-9]{1,12})", re.IGNORECASE)
_DIMACS_EDGE = re.compile(r"(?:[ea]\s+)?([0-9]{1,12})\s+([0-9]{1,12})(?:\s+\S+)?", re.IGNORECASE)
_OTHER_FORMATS = re.compile(
    r"\A\s*[<\[{]|^\s*(?:\*(?:vertices|edges|arcs)\b|(?:strict )?(?:di)?graph\b.*[\[{]|nodedef>)",
    re.IGNORECASE | re.MULTILINE,
)


def read_graph(path: str) -> Graph:
    """Read an undirected graph, in a format told by its content. Loops and repeats are ignored."""
    try:
        lines = decode_lines(decompress(read_bytes(path)))
        filled = (text for line in lines if (text := line.strip()))
        first = next((text for text in filled if not re.match(r"c\b|#|%(?!%?MatrixM)", text)), "")
        if re.match(r"%*MatrixMarket", first, re.IGNORECASE):
            graph = _read_matrix_market(lines)
        elif _DIMACS_HEADER.fullmatch(first):
            graph = _read_dimacs(lines)
        elif _OTHER_FORMATS.search("\n".join(lines[:50])):
            raise InputError("this is not an edge list, a Matrix Market file or a DIMACS graph")
        else:
            graph = _graph(0, read_edges(lines))
        if not graph:
            raise InputError("there is no edge in this file")
    except InputError as error:
        raise InputError(error.cause, path, error.line) from None
    return dict(sorted(graph.items(), key=lambda item: (len(item[0]), item[0])))


def _graph(numbered_nodes: int, edges: Iterable[tuple[str, str]]) -> Graph:
    """The graph with these edges, and with the nodes 1 to `numbered_nodes` even if isolated."""
    if numbered_nodes > _MOST_NODES:
        raise InputError(f"a graph may have at most {_MOST_NODES:,} nodes")
    graph: Graph = {str(node): set() for node in range(1, numbered_nodes + 1)}
    for edge in edges:
        for node, other in (edge, edge[::-1]):
            graph.setdefault(node, set()).update({other} - {node})
    return graph


def _read_matrix_market(lines: list[str]) -> Graph:
    import scipy.io
    import scipy.sparse

    banner = next(line for line in lines if "matrixmarket" in line.lower()).lower().split()[1:]
    body = [" ".join(line.split()) for line in lines if line.strip()[:1] not in "%"]
    content = "\n".join([" ".join(["%%MatrixMarket", *banner]), *body, ""]).encode(errors="replace")
    try:
        rows, columns, entries, layout, *_ = scipy.io.mminfo(io.BytesIO(content))
        if rows != columns or rows > _MOST_NODES:
            raise InputError(f"the matrix must be square, with at most {_MOST_NODES:,} rows")
        if entries != len(body) - 1 if layout == "coordinate" else entries > 4 * len(body):
            raise InputError(f"{entries} entries are declared, and {len(body) - 1} follow")
        matrix = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(content)))
    except (ValueError, OverflowError) as error:
        cause = re.sub(r"^Line [0-9]+: ", "", str(error))  # That number leaves the comments out.
        raise InputError(f"this Matrix Market file cannot be read: {cause}") from None
    return _graph(rows, ((str(a + 1), str(b + 1)) for a, b in zip(*matrix.coords, strict=True)))


def _read_dimacs(lines: list[str]) -> Graph:
    """DIMACS's `p edge` with `e` or `a` lines, and PACE's `p tw` with bare ones."""
    nodes, declared, edges = 0, None, []
    for number, text in enumerate(map(str.strip, lines), 1):
        if not text or text[0] in "cC#%" or text.startswith("n "):
            continue
        if declared is None and (header := _DIMACS_HEADER.fullmatch(text)):
            if "cnf" in text.lower():
                raise InputError("this is a formula, and not a graph", line=number)
            nodes, declared = map(int, header.groups())
            continue
        edge = _DIMACS_EDGE.fullmatch(text)
        if not edge or not all(1 <= int(end) <= nodes for end in edge.groups()):
            cause = f"expected two nodes from 1 to {nodes}, found {excerpt(text)}"
            raise InputError(cause, line=number)
        edges.append((str(int(edge[1])), str(int(edge[2]))))
    graph = _graph(nodes, edges)
    # Some files list both directions, and declare either number.
    if declared not in (len(edges), count_edges(graph), 2 * count_edges(graph)):
        raise InputError(f"{declared} edges are declared, and {len(edges)} follow")
    return graph


def count_edges(graph: Graph) -> int:
    return sum(map(len, graph.values())) // 2


def find_twins(graph: Graph) -> dict[str, str]:
    """Map each node that has an earlier twin to the first such twin.

    Twins have the same closed neighbourhood, so no placement of sensors can tell them apart.
    """
    first_with: dict[frozenset[str], str] = {}
    firsts = {node: first_with.setdefault(frozenset({node, *graph[node]}), node) for node in graph}
    return {node: first for node, first in firsts.items() if node != first}


def without_twins(graph: Graph) -> Graph:
    """Keep only the first node of each set of twins.

    No new twins arise: any two nodes that a removed node told apart, its twin tells apart too.
    """
    twins = find_twins(graph)
    return {node: others - twins.keys() for node, others in graph.items() if node not in twins}
