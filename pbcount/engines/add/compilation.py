"""The paper's ways to compile a constraint. Each one arranges the terms for one of two builders.

The builders themselves are in native/src/engines/add/compile.cpp.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from pbcount.model.problem import Row


class Term(NamedTuple):
    coefficient: int
    level: int
    positive: bool

    def flipped(self) -> "Term":
        """a * x is a - a * ~x. The caller takes the a off the bound."""
        return Term(-self.coefficient, self.level, not self.positive)


class Recipe(NamedTuple):
    terms: list[Term]
    bound: int
    top_down: bool


def terms_of(row: Row, levels: dict[int, int]) -> list[Term]:
    """The terms in the order of the diagram. A row's coefficients are already positive."""
    pairs = zip(row.coefficients, row.literals, strict=True)
    terms = [Term(a, levels[abs(literal)], literal > 0) for a, literal in pairs]
    return sorted(terms, key=lambda term: term.level)


def compile_top_down(terms: list[Term], bound: int) -> Recipe:
    """In the diagram's order each ITE makes one node, so nothing is built that is not kept."""
    return Recipe(terms, bound, top_down=True)


def compile_bottom_up(terms: list[Term], bound: int) -> Recipe:
    """From the bottom of the diagram, where the light terms are, so the sums stay few for long."""
    return Recipe(terms[::-1], bound, top_down=False)


def optimize_compile_top_down(terms: list[Term], bound: int) -> Recipe:
    """Large coefficients first, so that the recursion ends early."""
    return compile_top_down(sorted(terms, key=lambda term: -term.coefficient), bound)


def optimize_compile_bottom_up(terms: list[Term], bound: int) -> Recipe:
    """Small coefficients first, with alternating signs, so that partial sums coincide."""
    ascending = sorted(terms, key=lambda term: term.coefficient)
    bound -= sum(term.coefficient for term in ascending[1::2])
    ascending[1::2] = [term.flipped() for term in ascending[1::2]]
    return Recipe(ascending, bound, top_down=False)


def compile_dynamic(terms: list[Term], bound: int) -> Recipe:
    """Top-down if the bound is small, and the terms are few or unlikely to share sums."""
    coefficients = sorted(term.coefficient for term in terms)
    if coefficients and bound < coefficients[len(terms) // 4]:
        gaps = [b - a for a, b in itertools.pairwise(coefficients)]
        varied = len(set(coefficients)) >= 0.9 * len(terms) and len(set(gaps)) >= 0.85 * len(gaps)
        if len(terms) <= 25 or varied:
            return optimize_compile_top_down(terms, bound)
    return optimize_compile_bottom_up(terms, bound)


STRATEGIES: dict[str, Callable[[list[Term], int], Recipe]] = {
    "top-down": compile_top_down,
    "bottom-up": compile_bottom_up,
    "optimized-top-down": optimize_compile_top_down,
    "optimized-bottom-up": optimize_compile_bottom_up,
    "dynamic": compile_dynamic,
}
