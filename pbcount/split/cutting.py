"""Cuts a piece of a split count into smaller pieces, after it has hit a time or memory limit.

This is the cubing step of cube and conquer, combined with component decomposition. The piece is
first preprocessed under its cube, since the fixed variables may make it fall apart. Small
components are counted at once, and go into the cut's scale. If several large components remain,
each becomes one piece, and their counts multiply. If one remains, the engine that the portfolio
favours for it chooses the cut. Should that engine decline, the cubes are over the variables with
the largest relative coefficients.

A piece of a modular count is a range of the terms of a sum modulo a prime (see
engines/tables/residues.py). It is not preprocessed again, and is cut into shorter ranges.
"""

from collections.abc import Sequence

from pbcount.counting.pipeline import Pipeline
from pbcount.engines.allowance import Allowance
from pbcount.engines.base import Declined
from pbcount.engines.partition import Partition, Piece, cubes_below, heaviest_first, into_cubes
from pbcount.engines.tables import residues
from pbcount.model.problem import Problem
from pbcount.split.cut import Cut, Factor
from pbcount.support.number_text import to_text

# A range of terms that hit a limit is cut into at most this many. More would mean more runs, each
# with its own set-up. Fewer would make it likelier that the parts hit the limit again.
_RANGES_PER_CUT = 4


def cut_piece(
    problem: Problem,
    order: Sequence[int],
    piece: Piece,
    limit_s: float,
    pipeline: Pipeline,
    allowance: Allowance,
) -> Cut:
    """Cut `piece` of `problem` into pieces that will each get `limit_s` seconds.

    `order` is a good variable order from an earlier cut, or empty. Raises InputError if the piece
    cannot be cut any further.
    """
    if piece.points:
        return Cut("1", (Factor("", _cut_residue(problem, piece)),))
    pipeline.suggest(order)
    problem, scale = pipeline.preprocess(problem, allowance, piece.literals)
    large = []
    for component in pipeline.components(problem, allowance, gather_small=True):
        if component.is_small:
            scale *= pipeline.count_preprocessed(component.problem, allowance)
        elif scale:
            large.append(component.problem)
    if len(large) != 1:
        return Cut(to_text(scale), tuple(_uncut(component, order) for component in large))
    try:
        partition = pipeline.favourite(large[0], allowance).cut(limit_s, allowance)
    except Declined:
        partition = into_cubes(large[0], heaviest_first(large[0]))
    return Cut(to_text(scale), (Factor.of(large[0], partition),))


def _uncut(component: Problem, order: Sequence[int]) -> Factor:
    """A whole component as a factor with a single piece, which keeps its part of the order."""
    variables = set(component.variables())
    return Factor.of(component, Partition((Piece(),), order=[x for x in order if x in variables]))


def _cut_residue(problem: Problem, piece: Piece) -> tuple[Piece, ...]:
    """Cut a range of terms into shorter ranges, or into cubes if it takes only one pass already.

    The engine evaluates `LANES` terms in one pass, so a shorter range would save nothing. A piece
    that the engine counts as a power series has a negative `row`, and cannot be cut.
    """
    assert piece.points
    if piece.points.end - piece.points.first > residues.LANES:
        ranges = residues.runs(piece.points, _RANGES_PER_CUT)
        return tuple(piece._replace(points=points) for points in ranges)
    free = [x for x in heaviest_first(problem) if x not in map(abs, piece.literals)]
    return cubes_below(piece, free if piece.points.row >= 0 else [])
