"""All that is known of one split count: its cuts, and the values of its pieces."""

import hashlib
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from pbcount.engines.partition import BrokenCut, Piece, combine
from pbcount.split.cut import Cut
from pbcount.support.arithmetic import fraction, product
from pbcount.support.number_text import Number, parse_count

ROOT = "root"


class Node(NamedTuple):
    """A piece in its place.

    Attributes:
        name: holds a hash of all cuts above it, so a value never passes for another piece's.
        problem: as `pack` gives it. The root has the file in its place.
        share: of the whole, if all pieces of a cut were alike.
    """

    name: str
    problem: str = ""
    piece: Piece = Piece()
    share: float = 1.0


class Tree:
    """It starts from a whole that was too hard.

    Attributes:
        values: of the pieces that are counted.
        open: the pieces that are neither counted nor cut.
        too_hard: those of them that have hit a limit.
        done: the share of the whole that is counted.
    """

    def __init__(self) -> None:
        self.values: dict[str, int] = {}
        self.too_hard = {ROOT}
        self.done = 0.0
        self.open = {ROOT: Node(ROOT)}
        self._cuts: dict[str, tuple[Node, Cut, list[list[Node]]]] = {}

    @property
    def root(self) -> Cut:
        return self._cuts[ROOT][1]

    @property
    def pieces(self) -> int:
        """Those that are counted, be it in the run that was to cut them."""
        return len(self.values) + sum(not cut.factors for _, cut, _ in self._cuts.values())

    def set_value(self, name: str, value: int) -> None:
        self.done += self._close(name).share
        self.values[name] = value

    def set_cut(self, name: str, text: str) -> list[Node]:
        """Gives the new pieces."""
        node, cut = self._close(name), Cut.from_text(text)
        digest = hashlib.sha256(f"{name}\n{text}".encode()).hexdigest()[:24]
        count = sum(len(factor.pieces) for factor in cut.factors)
        below = [
            [
                Node(
                    f"{digest}.{group}.{place}",
                    factor.problem or node.problem,
                    piece,
                    node.share / count,
                )
                for place, piece in enumerate(factor.pieces)
            ]
            for group, factor in enumerate(cut.factors)
        ]
        self._cuts[name] = (node, cut, below)
        self.done += 0 if count else node.share
        new = [child for children in below for child in children]
        self.open.update((child.name, child) for child in new)
        return new

    def count(self) -> Number:
        """Raises BrokenCut unless each piece goes in exactly once, and each cut is a partition."""
        if self.open:
            raise BrokenCut(f"{len(self.open)} pieces are not counted")
        known: dict[str, Number] = dict(self.values)
        for name, (node, cut, below) in reversed(self._cuts.items()):
            scale = parse_count(cut.scale)
            total = product([scale.numerator, *self._factors(node, cut, below, known)])
            known[name] = (
                fraction(total, scale.denominator) if isinstance(scale, Fraction) else total
            )
        if set(known) != {ROOT}:
            raise BrokenCut("a counted piece belongs to no cut")
        return known[ROOT]

    def _factors(
        self, node: Node, cut: Cut, below: list[list[Node]], known: dict[str, Number]
    ) -> Iterator[int]:
        for factor, children in zip(cut.factors, below, strict=True):
            whole = Piece() if factor.problem else node.piece
            values = [int(known.pop(child.name)) for child in children]
            yield combine(factor.partition, values, whole.points, whole.literals)

    def _close(self, name: str) -> Node:
        if name not in self.open:
            raise BrokenCut(f"the piece {name} is counted twice, or belongs to no cut")
        self.too_hard.discard(name)
        return self.open.pop(name)
