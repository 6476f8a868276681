"""For each variable, the weight of the models in which it is true."""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from pbcount.arithmetic import integer_type, product
from pbcount.engines.base import Allowance, Findings
from pbcount.engines.race import Contender, race, within
from pbcount.inference.means import SETUP_S_PER_ROW, Means, Part, has_negative_weight, weightless
from pbcount.preprocess.reduced import ONE, Reduced
from pbcount.problem import Problem
from pbcount.runtime import paced

_RIVAL_SHARE = 0.1
_COUNTS_PER_PASS = 8  # How long a pass may take before its batch is made smaller.
_SHORTEST_PASS_S = 0.02


class Marginals(NamedTuple):
    total: int
    if_true: dict[int, int]


def find_marginals(
    problem: Problem,
    shown: Collection[int],
    wanted: Collection[int],
    means: Means,
    allowance: Allowance,
) -> Marginals:
    """Those of the `wanted` variables, and perhaps of more."""
    reduced = means.reduce(problem, shown, allowance, wanted, weightless(problem))
    needed = {abs(reduced.aliases.get(variable, variable)) for variable in wanted}

    def of_part(part: Part) -> Marginals:
        general = _ByCounting(part, needed.intersection(part.shown), means, allowance.now())
        fast = Contender("fast", functools.partial(_traced, part, means))
        return race([fast, general.contender], allowance)[0]

    return _combined(
        reduced, shown, map(of_part, means.parts(reduced.problem, allowance)), allowance
    )


def _traced(part: Part, means: Means, allowance: Allowance) -> Marginals:
    findings = Findings()
    total = means.trace(part, findings, allowance)
    return Marginals(total, {variable: findings.values.get(variable, 0) for variable in part.shown})


def _combined(
    reduced: Reduced, shown: Collection[int], parts: Iterable[Marginals], allowance: Allowance
) -> Marginals:
    """From the marginals within each part to those of all variables but the eliminated ones."""
    found = []
    may_cancel = has_negative_weight(reduced.problem)
    for part in parts:
        if not part.total and not may_cancel:
            return Marginals(0, dict.fromkeys(shown, 0))
        found.append(part)
    for variable in reduced.free:
        pair = reduced.problem.weights.get(variable, (1, 1))
        found.append(Marginals(sum(pair), {variable: pair[0]}))
    totals = [reduced.factor, *(part.total for part in found)]
    zeros, nonzero = totals.count(0), product([total for total in totals if total])
    long = integer_type(nonzero.bit_length())

    @functools.cache
    def others(total: int) -> int:
        return 0 if zeros > (total == 0) else long(nonzero) // (total or 1)

    @functools.cache
    def scaled(weight: int, total: int) -> int:
        allowance.check()
        return int(weight * others(total))

    total = 0 if zeros else nonzero
    if_true = {x: scaled(w, part.total) for part in found for x, w in part.if_true.items()}
    if_true[ONE] = total
    opposite: Callable[[int], int] = functools.cache(lambda variable: total - if_true[variable])
    for variable, literal in paced(list(reduced.aliases.items()), allowance.check):
        if abs(literal) in if_true:
            if_true[variable] = if_true[literal] if literal > 0 else opposite(-literal)
    return Marginals(total, if_true)


class _ByCounting:
    """The general way, which carries on where it was stopped.

    A count may owe its speed to the elimination of variables. So each pass keeps one batch of them,
    as large as still goes quickly. If none does, it takes one count for each variable.
    """

    def __init__(self, part: Part, wanted: set[int], means: Means, started: float) -> None:
        setup_s = SETUP_S_PER_ROW * len(part.problem.rows)
        self.contender = Contender("general", self._run, _RIVAL_SHARE, setup_s, resumes=True)
        self._part = part
        self._wanted = wanted
        self._means = means
        self._started = started
        self._total: int | None = None
        self._found: dict[int, int] = {}
        self._count_s = 0.0
        self._batch: int | None = None  # At first, a pass keeps nothing.

    def _run(self, allowance: Allowance) -> Marginals:
        if self._total is None:
            started = allowance.now()
            self._total = self._means.count(self._part.problem, allowance)
            self._count_s = allowance.now() - started
        while missing := [same for same in self._classes if same[0] not in self._found]:
            self._claim_time(len(missing), allowance)
            if self._batch != 1:
                self._take_a_batch([same[0] for same in missing], allowance)
                continue
            for variable, *_ in missing:
                self._claim_time(len(self._classes) - len(self._found), allowance)
                self._found[variable] = self._means.count(self._part.problem, allowance, [variable])
        if_true = {x: self._found[same[0]] for same in self._classes for x in same}
        return Marginals(self._total, if_true)

    def _claim_time(self, missing: int, allowance: Allowance) -> None:
        """Once the fast way has taken nearly as long as this one would, they share alike."""
        if allowance.now() - self._started > 0.2 * self._count_s * missing / (self._batch or 1):
            self.contender.share = 1.0

    def _take_a_batch(self, missing: list[int], allowance: Allowance) -> None:
        part, means = self._part, self._means

        def one_pass(allowed: Allowance) -> Marginals | None:
            reduced = means.reduce(part.problem, part.shown, allowed, missing[: self._batch or 0])
            if not reduced.eliminated:  # Then it is the fast way over again.
                return None
            parts = means.parts(reduced.problem, allowed)
            return _combined(
                reduced, part.shown, (_traced(piece, means, allowed) for piece in parts), allowed
            )

        found = within(_SHORTEST_PASS_S + _COUNTS_PER_PASS * self._count_s, one_pass, allowance)
        for variable in missing:
            if found and variable in found.if_true:
                self._found[variable] = found.if_true[variable]
        if self._batch is None:
            self._batch = max(2, len(missing) // 4) if found else 1
        else:
            self._batch = 2 * self._batch if found else max(1, self._batch // 4)

    @functools.cached_property
    def _classes(self) -> list[list[int]]:
        """Variables with the same column and the same weights have the same marginal."""
        problem = self._part.problem
        columns: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for place, row in enumerate(problem.rows):
            for a, literal in zip(row.coefficients, row.literals, strict=True):
                columns[abs(literal)].append((place, a if literal > 0 else -a))
        alike = defaultdict(list)
        for variable in sorted(self._wanted):
            alike[tuple(columns[variable]), problem.weights.get(variable)].append(variable)
        return list(alike.values())
