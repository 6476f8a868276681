"""A cut as JSON text, which is how it travels between machines and is stored."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from pbcount.engines.partition import Partition, Piece, Points
from pbcount.model.problem import Problem, Row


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

    @classmethod
    def of(cls, problem: Problem, partition: Partition) -> "Factor":
        pieces, bits, is_decision, order = partition
        return cls(pack(problem, order), pieces, bits, is_decision)

    @property
    def partition(self) -> Partition:
        return Partition(self.pieces, self.bits, self.is_decision)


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
