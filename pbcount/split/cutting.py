"""Cuts a piece that hit a limit into smaller ones.

The piece is preprocessed first, since its fixed variables may make it fall apart. Each large
component is then a factor of its own. A single component is cut in the way of its best engine.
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

_RUNS_PER_CUT = 4  # Of a sum of residues that took longer than was predicted.


def cut_piece(
    problem: Problem,
    order: Sequence[int],
    piece: Piece,
    limit_s: float,
    pipeline: Pipeline,
    allowance: Allowance,
) -> Cut:
    """For pieces that get `limit_s` each. Raises InputError if there is no way."""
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
    variables = set(component.variables())
    return Factor.of(component, Partition((Piece(),), order=[x for x in order if x in variables]))


def _cut_residue(problem: Problem, piece: Piece) -> tuple[Piece, ...]:
    """Into shorter runs of the sum's terms, or by cubes once a run is as short as can be."""
    assert piece.points
    if piece.points.end - piece.points.first > residues.LANES:
        runs = residues.runs(piece.points, _RUNS_PER_CUT)
        return tuple(piece._replace(points=run) for run in runs)
    free = [x for x in heaviest_first(problem) if x not in map(abs, piece.literals)]
    return cubes_below(piece, free if piece.points.row >= 0 else [])
