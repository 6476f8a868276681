"""Networks for sensor placement, from the user's file."""

import re

from pbcount.errors import InputError, excerpt
from pbcount.formats import read_bytes
from pbcount.formats.text import decode_lines, decompress

Graph = dict[str, set[str]]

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
