"""A cut: what its pieces are, the check that they make up the whole, and their sum."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from pbcount.errors import PbcountError
from pbcount.model.problem import Problem, Row
from pbcount.support.arithmetic import product


class Points(NamedTuple):
    """A run of the terms of a sum modulo a prime. A series is a sum of one term.

    Attributes:
        row: the row that the sum stands in for.
        terms: how many the whole sum has.
    """

    prime: int
    row: int
    terms: int
    first: int
    end: int


class Piece(NamedTuple):
    """The weight of a problem's models with these literals, or some terms of that."""

    literals: tuple[int, ...] = ()
    points: Points | None = None


class Factor(NamedTuple):
    """One component, in pieces.

    Attributes:
        problem: as `pack` gives it, or empty for that of the piece that was cut.
        bits: if the pieces are residues, the count's size is below 2^bits.
        is_decision: all its variables are hidden, so its count is 1 if that of any piece is.
    """

    problem: str
    pieces: tuple[Piece, ...]
    bits: int = 0
    is_decision: bool = False


class Cut(NamedTuple):
    """A piece is `scale` times the product of the factors.

    Attributes:
        scale: a count as text. For a whole formula it may be a fraction.
        facts: what is known of a whole formula.
    """

    scale: str
    factors: tuple[Factor, ...]
    facts: dict[str, Any] | None = None

    def text(self) -> str:
        return json.dumps(self, separators=(",", ":"))

    @classmethod
    def from_text(cls, text: str) -> "Cut":
        scale, factors, facts = json.loads(text)
        return cls(
            scale,
            tuple(
                Factor(
                    problem, tuple(Piece(tuple(xs), at and Points(*at)) for xs, at in pieces), *rest
                )
                for problem, pieces, *rest in factors
            ),
            facts,
        )


class BrokenCut(PbcountError):
    """The pieces overlap, or leave something out."""


def pack(problem: Problem, order: Sequence[int] = ()) -> str:
    """With a good order for the frontier, if one is known. JSON refuses integers that are long."""

    def number(value: int) -> int | str:
        return value if value.bit_length() < 64 else hex(value)

    rows = [
        (list(map(number, a)), xs, number(degree), is_equal)
        for a, xs, degree, is_equal in problem.rows
    ]
    weights = [(x, *map(number, pair)) for x, pair in problem.weights.items()]
    return json.dumps([rows, weights, sorted(problem.hidden), order], separators=(",", ":"))


def unpack(packed: str | bytes) -> tuple[Problem, list[int]]:
    def number(value: int | str) -> int:
        return value if isinstance(value, int) else int(value, 16)

    rows, weights, hidden, order = json.loads(packed)
    return Problem(
        [
            Row(tuple(map(number, a)), tuple(xs), number(degree), is_equal)
            for a, xs, degree, is_equal in rows
        ],
        {x: (number(if_true), number(if_false)) for x, if_true, if_false in weights},
        frozenset(hidden),
    ), order


def combine(
    factor: Factor, values: Sequence[int], whole: Points | None, literals: tuple[int, ...]
) -> int:
    """The factor's value from those of its pieces, once they are shown to make it up exactly.

    `whole` and `literals` are those of the piece that was cut, if the factor has its problem.
    """
    by_prime: dict[int, list[Piece]] = defaultdict(list)
    sums: dict[int, int] = defaultdict(int)
    for piece, value in zip(factor.pieces, values, strict=True):
        prime = piece.points.prime if piece.points else 0
        by_prime[prime].append(piece)
        sums[prime] += value
    if whole or set(by_prime) == {0}:
        if set(by_prime) != {whole.prime if whole else 0}:
            raise BrokenCut("the pieces are modulo other primes than their whole")
        _require_partition(factor.pieces, Piece(literals, whole))
        if whole:
            return sums[whole.prime] % whole.prime
        return min(1, sums[0]) if factor.is_decision else sums[0]
    modulus = product(list(by_prime))
    if modulus >> factor.bits < 2 or math.lcm(*by_prime) != modulus:
        raise BrokenCut("the primes are too few for the count")
    total = 0
    for prime, pieces in by_prime.items():
        points = pieces[0].points
        assert points
        _require_partition(pieces, Piece(literals, points._replace(first=0, end=points.terms)))
        others = modulus // prime
        total += others * (sums[prime] * pow(others, -1, prime) % prime)
    total %= modulus
    total -= modulus * (2 * total > modulus)
    if abs(total) >> factor.bits:
        raise BrokenCut("the residues give more than the count can be")
    return total


def _require_partition(pieces: Sequence[Piece], whole: Piece) -> None:
    if all(piece.points == whole.points for piece in pieces):
        is_exact = _is_decision_tree([piece.literals for piece in pieces], whole.literals)
    else:
        runs = sorted(
            piece.points for piece in pieces if piece.points and piece.literals == whole.literals
        )
        is_exact = (
            whole.points is not None
            and len(runs) == len(pieces)
            and all(run[:3] == whole.points[:3] and run.first < run.end for run in runs)
            and [whole.points.first, *(run.end for run in runs)]
            == [*(run.first for run in runs), whole.points.end]
        )
    if not is_exact:
        raise BrokenCut("the pieces overlap, or leave something out")


def _is_decision_tree(cubes: list[tuple[int, ...]], above: tuple[int, ...]) -> bool:
    if cubes == [above]:
        return True
    depth = len(above)
    if not cubes or any(len(cube) <= depth or cube[:depth] != above for cube in cubes):
        return False
    variable = abs(cubes[0][depth])
    return (
        variable not in map(abs, above)
        and all(abs(cube[depth]) == variable for cube in cubes)
        and all(
            _is_decision_tree([cube for cube in cubes if cube[depth] == x], (*above, x))
            for x in (variable, -variable)
        )
    )
