"""Splits rows into groups that share no variable, and whose counts therefore multiply."""

from pbcount.problem import Row


def components(rows: list[Row]) -> list[list[Row]]:
    """The groups, smallest first. Rows keep their order within a group."""
    parent: dict[int, int] = {}

    def find(variable: int) -> int:
        while (above := parent.setdefault(variable, variable)) != variable:
            parent[variable] = variable = parent[above]
        return variable

    for row in rows:
        first = find(abs(row.literals[0])) if row.literals else 0
        for literal in row.literals:
            if parent.get(abs(literal)) != first:
                parent[find(abs(literal))] = first
    groups: dict[int, list[Row]] = {}
    for row in rows:
        groups.setdefault(find(abs(row.literals[0])) if row.literals else 0, []).append(row)
    return sorted(groups.values(), key=len)
