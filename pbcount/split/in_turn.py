"""Counts the pieces of a cut one after another, in this process, where the whole does not fit."""

import math
from dataclasses import replace

from pbcount.counting.pipeline import Means
from pbcount.engines.base import Allowance, Engine, InPieces, Setting, Task
from pbcount.engines.frontier import FrontierEngine
from pbcount.engines.tables import TableEngine, residues
from pbcount.model.problem import Problem
from pbcount.split.cut import Factor, Piece, combine, unpack
from pbcount.split.cutting import count_piece, cut_piece
from pbcount.support.arithmetic import product
from pbcount.support.number_text import parse_integer

_MOST_CUTS_DEEP = 3


def plan(engine: Engine, task: Task, spent_s: float, allowance: Allowance) -> InPieces | None:
    """The pieces get no other engine, since the rivals of the whole are still in the race."""
    problem = task.problem
    if isinstance(engine, FrontierEngine):
        means = Means(Setting(replace(task.setting.options, engine=engine.name)), 1.0)
        order = engine.best_order(0, allowance)
        return InPieces(
            lambda allowed: _count_cut(problem, order, Piece(), spent_s, means, allowed)
        )
    if isinstance(engine, TableEngine) and not problem.hidden:
        points = residues.plan_points(problem, allowance)
        return points and InPieces(
            lambda allowed: _count_residues(
                problem, residues.cut_by_points(problem, points, math.inf), allowed
            ),
            points.seconds / allowance.cores,
        )
    return None


def _count_residues(problem: Problem, factor: Factor, allowance: Allowance) -> int:
    values = [
        residues.count_residue(problem, (), points, allowance)
        for _, points in factor.pieces
        if points
    ]
    return combine(factor, values, None, ())


def _count_cut(
    problem: Problem,
    order: list[int],
    piece: Piece,
    limit_s: float,
    means: Means,
    allowance: Allowance,
    depth: int = 1,
) -> int:
    def count(part: Problem, its_order: list[int], below: Piece) -> int:
        try:
            return count_piece(part, its_order, below, means, allowance)
        except MemoryError:
            if depth == _MOST_CUTS_DEEP:
                raise
        return _count_cut(part, its_order, below, limit_s, means, allowance, depth + 1)

    cut = cut_piece(problem, order, piece, limit_s, means, allowance)
    values = [parse_integer(cut.scale)]
    for factor in cut.factors:
        part, its_order = unpack(factor.problem)
        counts = [count(part, its_order, below) for below in factor.pieces]
        values.append(combine(factor, counts, None, ()))
    return product(values)
