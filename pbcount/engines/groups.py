"""Variables with equal columns, counted together: it only matters how many of them are true."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pbcount.arithmetic import integer_type
from pbcount.problem import Problem
from pbcount.runtime import Check, paced


class Group(NamedTuple):
    """What each member adds to each row if it is true, its two weights, and their number."""

    column: tuple[int, ...]
    if_true: int
    if_false: int
    size: int

    def ways(self, check: Check) -> Iterator[int]:
        """The weight of having 0, 1, 2, ... members true."""
        bits = self.size * (abs(self.if_true) + abs(self.if_false)).bit_length()
        weight = integer_type(bits)(self.if_false) ** self.size
        for true in paced(range(self.size + 1), check, 20):
            yield weight
            weight = weight * (self.if_true * (self.size - true)) // (self.if_false * (true + 1))

    def flipped(self) -> "Group":
        return Group(tuple(-a for a in self.column), self.if_false, self.if_true, self.size)


class Groups:
    """For a problem with no hidden variable and no weight of 0."""

    def __init__(self, problem: Problem, variables: list[int]) -> None:
        self._rows = problem.rows
        entries = []
        self._needed = []  # By row, when all variables are false.
        for row in problem.rows:
            terms = list(zip(row.coefficients, row.literals, strict=True))
            signed = {abs(x): a if x > 0 else -a for a, x in terms}
            entries.append([signed.get(variable, 0) for variable in variables])
            self._needed.append(row.degree - sum(a for a, x in terms if x < 0))
        weights = (problem.weights.get(variable, (1, 1)) for variable in variables)
        sizes: Counter[Group] = Counter()
        for (column, pair), size in Counter(zip(zip(*entries), weights)).items():  # noqa: B905
            # A variable's negation may have another variable's column.
            group = Group(column, *pair, 0)
            if group.flipped() > group:
                self._needed = [n - size * a for n, a in zip(self._needed, column, strict=True)]
            sizes[max(group, group.flipped())] += size
        groups = [group._replace(size=size) for group, size in sizes.items()]
        *self._others, self._largest = sorted(groups, key=lambda group: group.size)

    def log2_work(self) -> float:
        return sum(math.log2(group.size + 1) for group in self._others)

    def count(self, check: Check) -> int:
        """A table of what the rows still need takes all groups but the largest, which is a sum."""
        table = {tuple(self._needed): 1}
        for group in self._others:
            grown: dict[tuple[int, ...], int] = defaultdict(int)
            for true, ways in enumerate(group.ways(check)):
                for needed, weight in paced(list(table.items()), check):
                    after = (n - true * a for n, a in zip(needed, group.column, strict=True))
                    grown[tuple(after)] += weight * ways
            table = grown
        # From each number of true members on, this much more weight has a place for it.
        steps: dict[int, int] = defaultdict(int)
        for needed, weight in paced(list(table.items()), check):
            if allowed := self._allowed(needed):
                steps[allowed.start] += weight
                steps[allowed.stop] -= weight
        last = self._largest
        if steps and max(steps) > last.size + 1 - min(steps):  # The other end is nearer.
            last, steps = last.flipped(), {last.size + 1 - at: -by for at, by in steps.items()}
        total = weight = 0
        for true, ways in zip(range(max(steps, default=0)), last.ways(check), strict=False):
            weight += steps.get(true, 0)
            total += weight * ways
        return int(total)

    def _allowed(self, needed: tuple[int, ...]) -> range:
        """How many members of the largest group may be true."""
        least, most = 0, self._largest.size
        for row, step, rest in zip(self._rows, self._largest.column, needed, strict=True):
            for a, bound in ((step, rest), (-step, -rest))[: 1 + row.equality]:
                if a > 0:
                    least = max(least, -(-bound // a))
                elif a < 0:
                    most = min(most, bound // a)
                elif bound > 0:
                    return range(0)
        return range(least, most + 1)
