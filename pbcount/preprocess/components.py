"""Splits rows into connected components, which share no variable, so that their counts multiply.

It uses union-find over the variables, with path halving.
"""

from pbcount.model.problem import Row
from pbcount.support.checks import Check, never, paced


def components(rows: list[Row], check: Check = never) -> list[list[Row]]:
    """The components, those with the fewest rows first. Rows keep their order within each."""
    parent: dict[int, int] = {}

    def find(variable: int) -> int:
        while (above := parent.setdefault(variable, variable)) != variable:
            parent[variable] = variable = parent[above]
        return variable

    for row in paced(rows, check, 1000):
        first = find(abs(row.literals[0])) if row.literals else 0
        for literal in row.literals:
            if parent.get(abs(literal)) != first:
                parent[find(abs(literal))] = first
    groups: dict[int, list[Row]] = {}
    for row in paced(rows, check, 1000):
        groups.setdefault(find(abs(row.literals[0])) if row.literals else 0, []).append(row)
    return sorted(groups.values(), key=len)
