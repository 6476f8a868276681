"""Reads a graph from a list of edges, in CSV or a similar format, with or without column titles.

Edge lists have no standard, and a misread one would silently give the count for another graph. So
the reader guesses only where the evidence is clear, and otherwise raises an error with advice.

It first looks for a line of titles that names the two columns of nodes, such as `source,target`.
Without one it takes the first two columns, after checking for other readings: the file may be an
adjacency matrix, its first line may hold sizes or unknown titles, and its first column may be an
index. For example, `3 2` above two more edges may be an edge, or may mean 3 nodes and 2 edges.
"""

import re

from pbcount.errors import InputError
from pbcount.formats.delimited import (
    Record,
    find_titles,
    plain_title,
    read_records,
    take_separators,
)
from pbcount.support.text import excerpt

# Titles for the first end of an edge, each with a pattern for the titles of the other end.
_ENDS = {
    "source": "target|destination|dest|sink",
    "from": "to",
    "src": "dst|dest|tgt|trg",
    "start": "end",
    "origin": "destination",
    "tail": "head",
    "head": "tail",
    "u": "v",
}
_NODE = "(?:node|vertex|bus|id|name)"
_TITLE_PAIRS = [
    *((f"{_NODE}*{one}{_NODE}*", f"{_NODE}*(?:{other}){_NODE}*") for one, other in _ENDS.items()),
    (f"{_NODE}+1", f"{_NODE}+2"),
    (f"{_NODE}+a", f"{_NODE}+b"),
]
_NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_ATTRIBUTES = re.compile(r"\s+\{(?:'.*)?\}\s*$")  # As networkx writes them.
_ADVICE = "put the titles source and target above the two columns of nodes"


def read_edges(lines: list[str]) -> list[tuple[str, str]]:
    remarks = {n: line for n, line in enumerate(lines, 1) if line.lstrip().startswith(("#", "%"))}
    lines = ["" if n in remarks else _ATTRIBUTES.sub("", line) for n, line in enumerate(lines, 1)]
    separators = take_separators(lines)
    records, columns = _under_titles(lines, separators) or _without_titles(lines, separators)
    edges = []
    for line, cells in records:
        if len(cells) <= max(columns) or not all(cells[column] for column in columns):
            raise InputError(f"expected two nodes, found {excerpt(' '.join(cells))}", line=line)
        edges.append((_name(cells[columns[0]]), _name(cells[columns[1]])))
    words = [at for at, edge in enumerate(edges) if not all(map(_NUMBER.fullmatch, edge))]
    if words in ([0], [len(edges) - 1]) and len(edges) > 3:
        cause = "this is the only line whose nodes are not numbers: is it a title or a total?"
        raise InputError(cause, line=records[words[0]].line)
    nodes = {node for edge in edges for node in edge}
    for line, remark in remarks.items():
        if (edge := re.fullmatch(r"\s*[#%]\w[^\s,;]*[,;\t ](\w+)\s*", remark)) and edge[1] in nodes:
            raise InputError("this may be a comment or an edge: quote the name", line=line)
    return edges


def _name(cell: str) -> str:
    """A cell's node name. A column of floats has the node 7 as 7.0 or 7.00E+00, which become 7."""
    if not re.fullmatch(r"[0-9]{1,15}\.0+|[0-9]\.[0-9]+[eE]\+[0-9]{1,2}", cell):
        return cell
    return str(int(float(cell))) if float(cell).is_integer() else cell


def _node_columns(titles: list[str]) -> tuple[int, int] | None:
    for pair in _TITLE_PAIRS:
        one, other = ([at for at, t in enumerate(titles) if re.fullmatch(end, t)] for end in pair)
        if len(one) == len(other) == 1:
            return one[0], other[0]
    return None


def _under_titles(lines: list[str], separators: str) -> tuple[list[Record], tuple[int, int]] | None:
    """The records below a line of known titles and the two columns of nodes, if there is one."""
    found = find_titles(lines, separators + " ", lambda titles: bool(_node_columns(titles)))
    if found is None:
        return None
    records, place = found
    header = records[place]
    titles = [plain_title(cell) for cell in header.cells]
    columns = _node_columns(titles)
    assert columns
    others = [record for record in records if record.cells != header.cells]
    named = {cell for _, cells in others for cell in cells}
    if any(header.cells[column] in named for column in columns):
        return None  # These are no titles, but nodes that happen to have such names.
    below = [record for record in others if record.line > header.line]
    nodes = {cells[column] for _, cells in below for column in columns if column < len(cells)}
    for line, cells in records[:place]:
        if len(cells) == len(titles) and any(cells[column] in nodes for column in columns):
            raise InputError("this looks like an edge, and stands above the titles", line=line)
    for line, cells in below:
        if len(cells) > len(titles):
            raise InputError("this row has more cells than there are titles", line=line)
    return below, columns


def _are_numbers(cells: list[str]) -> bool:
    return all(_NUMBER.fullmatch(word) for cell in cells for word in cell.split() or [""])


def _split(lines: list[str], separators: str) -> tuple[list[Record], str]:
    """Split the lines by the first separator that they all have, or else by white space."""
    for separator in separators:
        records = read_records(lines, separator)
        # In `1 2<tab>0.5` and `1 2 0,5`, the nodes are 1 and 2.
        if records and all(
            len(cells) > 1 and not (" " in cells[0] and _are_numbers(cells[:1]))
            for _, cells in records
        ):
            return records, separator
    records = read_records(lines, " ")
    for line, cells in records:
        if any(mark in cell for cell in cells[:2] for mark in ",;"):
            raise InputError(f"the lines do not share one separator: {_ADVICE}", line=line)
    return records, " "


def _without_titles(lines: list[str], separators: str) -> tuple[list[Record], tuple[int, int]]:
    """The records that are edges and the two columns of nodes, if no known titles were found."""
    records, separator = _split(lines, separators)
    if len(records) < 2 or any(len(cells) < 2 for _, cells in records):
        return records, (0, 1)
    (line, first), rest = records[0], [cells for _, cells in records[1:]]
    if _is_matrix([first, *rest]) or _is_matrix([cells[1:] for cells in rest]):
        raise InputError("this looks like an adjacency matrix: list the edges, one on each line")
    nodes = {cell for cells in rest for cell in cells[:2]}
    if all(cell.isdecimal() and len(cell) < 12 for cell in first) and _is_size(first, rest, nodes):
        cause = "this line may be an edge, or give the graph's size. Take it out, add a Matrix"
        raise InputError(f"{cause} Market banner, or {_ADVICE}", line=line)
    # A first line that shares no node with the rest is probably titles. As an edge it would be
    # isolated, and its ends would have the same closed neighbourhood, which makes the count 0. It
    # is dropped only if it has a word above a column of numbers, and is otherwise refused.
    ends = first[:3] if first[0].isdecimal() else first[:2]
    if nodes.isdisjoint(ends) and not _are_numbers(first[:2]):
        columns = zip(first, zip(*rest, strict=False), strict=False)
        if not any(_are_numbers(list(c)) and not _are_numbers([title]) for title, c in columns):
            raise InputError(f"this line may be an edge or titles: {_ADVICE}", line=line)
        if separator == " " and any(len(cells) != len(first) for cells in rest):
            raise InputError(f"this line is neither an edge nor their titles: {_ADVICE}", line=line)
        records = records[1:]
    return records, _columns(records, nodes, separator)


def _is_matrix(rows: list[list[str]]) -> bool:
    """Whether the cells are a square matrix of numbers, either symmetric or of 0s and 1s alone."""
    return (
        len(rows) > 2
        and all(len(row) == len(rows) and _are_numbers(row) for row in rows)
        and (
            rows == [list(column) for column in zip(*rows, strict=True)]
            or all(_name(cell) in ("0", "1") for row in rows for cell in row)
        )
    )


def _is_size(first: list[str], rest: list[list[str]], nodes: set[str]) -> bool:
    """Whether the first line reads as `NODES EDGES`, or as `ROWS COLUMNS ENTRIES`."""
    if len(first) == 3 and first[0] == first[1]:
        return int(first[2]) == len(rest) or all(len(cells) == 2 for cells in rest)
    return len(first) == 2 and int(first[1]) == len(rest) and int(first[0]) >= len(nodes)


def _columns(records: list[Record], nodes: set[str], separator: str) -> tuple[int, int]:
    """The two columns of nodes: the first two, unless the first is an index or a constant marker.

    Raises InputError if another column may hold nodes too.
    """
    wide = [record for record in records if len(record.cells) > 2]
    if not wide:
        return 0, 1
    if len(wide) == len(records):
        first, second, third = ([cells[at] for _, cells in records] for at in range(3))
        counts_rows = any(first == [str(n + i) for i in range(len(first))] for n in (0, 1))
        if len(set(first)) == 1 or counts_rows:
            if set(second) & set(third) and not _are_numbers(second):
                return 1, 2
            if set(second) & set(third):
                raise InputError(
                    f"the first column may hold nodes, an index or a marker: {_ADVICE}"
                )
    is_ragged = len({len(cells) for _, cells in records}) > 1
    for line, cells in wide:
        if separator == " " and not _are_numbers(cells[2:]):
            cause = "names may have spaces here: separate the columns by commas, or"
            raise InputError(f"{cause} {_ADVICE}", line=line)
        if not nodes.isdisjoint(cells[2:]) and (is_ragged or not _are_numbers(cells[2:])):
            raise InputError(f"this line may list more than two nodes: {_ADVICE}", line=line)
    return 0, 1
