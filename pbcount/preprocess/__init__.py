"""A problem to a simpler one with the same count, in bounded time."""

from collections.abc import Callable
from dataclasses import dataclass

from pbcount.preprocess.duplicates import merge_duplicates
from pbcount.preprocess.probing import probe
from pbcount.preprocess.substitution import Substitution
from pbcount.preprocess.subsumption import unsubsumed
from pbcount.preprocess.tightening import tighten_all
from pbcount.preprocess.word_sized import split_by_size
from pbcount.problem import FALSE, Problem, Row, variables_of

# The rounds may read this many terms, and this many more for each term of the problem.
_FREE_TERMS = 500_000
_TERMS_PER_TERM = 6


@dataclass(frozen=True)
class Simplified:
    """The original's count is `factor` times that of `problem`.

    `problem.rows` and `definitions` together have exactly the original's models.
    """

    problem: Problem
    factor: int
    definitions: list[Row]


def _size(rows: list[Row]) -> int:
    return sum(len(row.literals) for row in rows)


def preprocess(problem: Problem, check: Callable[[], None] = lambda: None) -> Simplified:
    """The paper's Preprocess: propagate and probe until nothing changes, or the work runs out."""
    substitution = Substitution(problem)
    rows = problem.rows
    terms_left = _FREE_TERMS + _TERMS_PER_TERM * _size(rows)
    while terms_left > 0:
        check()
        sized = split_by_size(merge_duplicates(tighten_all(rows)))
        rows = unsubsumed(sized)
        terms_left -= _size(rows) + 1
        found = probe(sized)
        if found is None:
            return Simplified(Problem([]), 0, [FALSE])
        if not any(found):
            break
        rows = substitution.apply(rows, *found)
    simpler = Problem(rows, substitution.weights, problem.hidden)
    unconstrained = variables_of(problem.rows) - variables_of(rows) - substitution.removed
    factor = substitution.factor() * simpler.free_weight(unconstrained)
    return Simplified(simpler, factor, substitution.definitions)
