"""Variables with equal columns, counted together: it only matters how many of them are true."""

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from pbcount.engines.queries import (
    Answer,
    MarginalsQuery,
    Query,
    SamplesQuery,
)
from pbcount.model.assignments import Assignments
from pbcount.model.problem import Problem
from pbcount.support.arithmetic import integer_type
from pbcount.support.checks import Check, paced

if TYPE_CHECKING:
    from random import Random

Needs = tuple[int, ...]  # What each row still needs.
Table = dict[Needs, int]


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

    def meet(self, needs: Needs, true: int) -> Needs:
        return tuple(n - true * a for n, a in zip(needs, self.column, strict=True))

    def flipped(self) -> "Group":
        return Group(tuple(-a for a in self.column), self.if_false, self.if_true, self.size)


class Groups:
    """For a problem with no hidden variable and no weight of 0."""

    def __init__(self, problem: Problem, variables: list[int]) -> None:
        self._rows = problem.rows
        entries = []
        needs = []  # When all variables are false.
        for row in problem.rows:
            terms = list(zip(row.coefficients, row.literals, strict=True))
            signed = {abs(x): a if x > 0 else -a for a, x in terms}
            entries.append([signed.get(variable, 0) for variable in variables])
            needs.append(row.degree - sum(a for a, x in terms if x < 0))
        self._needs = tuple(needs)
        alike = defaultdict(list)
        for variable, column in zip(variables, zip(*entries, strict=True), strict=True):
            alike[column, problem.weights.get(variable, (1, 1))].append(variable)
        members: dict[Group, list[int]] = defaultdict(list)
        for (column, pair), same in alike.items():
            # A variable's negation may have another variable's column.
            group = Group(column, *pair, 0)
            if group.flipped() > group:
                self._needs = group.meet(self._needs, len(same))
                group, same = group.flipped(), [-variable for variable in same]
            members[group] += same
        by_size = sorted(members.items(), key=lambda item: len(item[1]))
        self._groups = [group._replace(size=len(literals)) for group, literals in by_size]
        self._members = [literals for _, literals in by_size]

    def log2_work(self) -> float:
        return sum(math.log2(group.size + 1) for group in self._groups[:-1])

    def answer(self, query: Query, check: Check) -> Answer:
        total = self._count(self._groups, self._needs, check)
        if isinstance(query, MarginalsQuery):
            return Answer(total, self._marginals(total, check))
        if isinstance(query, SamplesQuery) and total:
            from random import Random  # A count does without it, and starts sooner.

            return Answer(total, self._samples(query.size, Random(query.seed), query.check))
        return Answer(total)

    def _count(self, groups: list[Group], needs: Needs, check: Check) -> int:
        """A table of what the rows still need takes all groups but the largest, which is a sum."""
        *others, last = groups
        table = _tables(others, needs, check)[-1]
        # From each number of true members on, this much more weight has a place for it.
        steps: dict[int, int] = defaultdict(int)
        for needed, weight in paced(list(table.items()), check):
            if allowed := self._allowed(last, needed):
                steps[allowed.start] += weight
                steps[allowed.stop] -= weight
        if steps and max(steps) > last.size + 1 - min(steps):  # The other end is nearer.
            last, steps = last.flipped(), {last.size + 1 - at: -by for at, by in steps.items()}
        total = weight = 0
        for true, ways in zip(range(max(steps, default=0)), last.ways(check), strict=False):
            weight += steps.get(true, 0)
            total += weight * ways
        return int(total)

    def _marginals(self, total: int, check: Check) -> dict[int, int]:
        """One count for each group, with one member taken out of it and made true."""
        marginals: dict[int, int] = {}
        for place, (group, literals) in enumerate(zip(self._groups, self._members, strict=True)):
            groups = self._groups.copy()
            groups[place] = group._replace(size=group.size - 1)
            weight = group.if_true * self._count(groups, group.meet(self._needs, 1), check)
            both = (weight, total - weight)
            marginals.update((abs(literal), both[literal < 0]) for literal in literals)
        return marginals

    def _samples(self, size: int, rng: "Random", check: Check) -> dict[int, int]:
        """How many members of each group are true, from the last group back, and then which."""
        *others, last = self._groups
        *earlier, table = _tables(others, self._needs, check)
        ranges = {needs: allowed for needs in table if (allowed := self._allowed(last, needs))}
        ends = {end for allowed in ranges.values() for end in (allowed.start, allowed.stop)}
        running = itertools.accumulate(last.ways(check), initial=0)
        up_to = {true: int(weight) for true, weight in enumerate(running) if true in ends}
        weights = [table[n] * (up_to[r.stop] - up_to[r.start]) for n, r in ranges.items()]
        choices = list(ranges)
        chosen = [choices[place] for place in _draw(weights, size, rng)]
        ranks = [rng.randrange(up_to[ranges[n].start], up_to[ranges[n].stop]) for n in chosen]
        columns = _subsets(self._members[-1], _locate(ranks, last.ways(check)), rng, check)
        for group, literals, before in zip(
            others[::-1], self._members[-2::-1], earlier[::-1], strict=True
        ):
            trues, ways, sharing = [0] * size, list(map(int, group.ways(check))), defaultdict(list)
            for sample, needs in enumerate(chosen):
                sharing[needs].append(sample)
            for needs, samples in sharing.items():
                check()
                weights = [
                    w * before.get(group.meet(needs, -true), 0) for true, w in enumerate(ways)
                ]
                for sample, true in zip(samples, _draw(weights, len(samples), rng), strict=True):
                    trues[sample], chosen[sample] = true, group.meet(needs, -true)
            columns |= _subsets(literals, trues, rng, check)
        return columns

    def _allowed(self, group: Group, needed: Needs) -> range:
        """How many members of the last group may be true."""
        least, most = 0, group.size
        for row, step, rest in zip(self._rows, group.column, needed, strict=True):
            for a, bound in ((step, rest), (-step, -rest))[: 1 + row.equality]:
                if a > 0:
                    least = max(least, -(-bound // a))
                elif a < 0:
                    most = min(most, bound // a)
                elif bound > 0:
                    return range(0)
        return range(least, most + 1)


def _tables(groups: list[Group], needs: Needs, check: Check) -> list[Table]:
    """Before each group, and after the last."""
    tables = [{needs: 1}]
    for group in groups:
        grown: Table = defaultdict(int)
        for true, ways in enumerate(group.ways(check)):
            for needed, weight in paced(list(tables[-1].items()), check):
                grown[group.meet(needed, true)] += weight * ways
        tables.append(grown)
    return tables


def _draw(weights: list[int], size: int, rng: "Random") -> list[int]:
    running = list(itertools.accumulate(map(int, weights)))
    return [bisect.bisect_right(running, rng.randrange(running[-1])) for _ in range(size)]


def _locate(ranks: list[int], weights: Iterable[int]) -> list[int]:
    """Where each rank falls, among weights that are too long to keep."""
    places, waiting = [0] * len(ranks), sorted(range(len(ranks)), key=ranks.__getitem__)[::-1]
    for place, running in enumerate(itertools.accumulate(weights)):
        while waiting and ranks[waiting[-1]] < running:
            places[waiting.pop()] = place
    return places


def _subsets(literals: list[int], sizes: list[int], rng: "Random", check: Check) -> dict[int, int]:
    """The columns in which uniform subsets of these sizes are true."""
    rows = []
    for size in paced(sizes, check, 1 + 2000 // len(literals)):
        most_are_true = 2 * size > len(literals)
        row = bytearray(b"1" if most_are_true else b"0") * len(literals)
        for place in rng.sample(range(len(row)), len(row) - size if most_are_true else size):
            row[place] ^= 1
        rows.append(bytes(row))
    drawn = Assignments.from_rows(list(map(abs, literals)), rows)
    return {abs(literal): drawn.where(literal) for literal in literals}
