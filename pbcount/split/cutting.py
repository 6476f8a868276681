"""Cuts a piece that was too hard, in the way that suits its engine, and counts one that is not."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from pbcount.counting.pipeline import Means
from pbcount.counting.portfolio import favourite
from pbcount.engines import REGISTRY, count_problem, split_off_small
from pbcount.engines.base import Allowance, Declined, Task
from pbcount.engines.frontier import FrontierEngine
from pbcount.engines.search import SearchEngine
from pbcount.engines.shared_cache import SharedCache
from pbcount.engines.tables import TableEngine, residues
from pbcount.errors import InputError
from pbcount.model.problem import Problem
from pbcount.native import core
from pbcount.preprocess.components import components
from pbcount.split.cut import Cut, Factor, Piece, pack
from pbcount.support.number_text import to_text

_VARIABLES_PER_CUT = 3
_RUNS_PER_CUT = 4
_AIM = 0.4  # Of the time limit, for pieces whose time can be foreseen.
_ANNEALING_SHARE = 0.5  # Of the time limit, for an order that the pieces start from.
_SHARE_TO_POLISH = 0.05
_ANNEALED_S = 0.1  # What a piece takes that order to have had.
_MOST_ANNEALING_S = 5
_SECONDS_PER_SPARSE_POINT = 1e-7
_SECONDS_PER_DENSE_WORD = 1e-9
_MOST_WORK_AT_POINTS = 30  # Times that of the whole tables.


def count_piece(
    problem: Problem, order: list[int], piece: Piece, means: Means, allowance: Allowance
) -> int:
    if piece.points:
        return residues.count_residue(problem, piece.literals, piece.points, allowance)
    _suggest(order, means)
    return means.count(problem, allowance, piece.literals)


def cut_piece(
    problem: Problem,
    order: list[int],
    piece: Piece,
    limit_s: float,
    means: Means,
    allowance: Allowance,
) -> Cut:
    """For pieces that get `limit_s` each. Raises InputError if there is no way."""
    if piece.points:
        return Cut("1", (Factor("", _cut_residue(problem, piece)),))
    _suggest(order, means)
    problem, scale = means.simplify(problem, allowance, piece.literals)
    small, large = split_off_small(components(problem.rows, allowance.check))
    scale *= count_problem(problem.restricted_to(small), means.setting, allowance)
    parts = [problem.restricted_to(rows) for rows in large] if scale else []
    if len(parts) == 1:
        return Cut(
            to_text(scale), (_cut_component(parts[0], not order, limit_s, means, allowance),)
        )
    return Cut(to_text(scale), tuple(_uncut(part, order) for part in parts))


def _uncut(component: Problem, order: list[int]) -> Factor:
    variables = set(component.variables())
    return Factor(pack(component, [x for x in order if x in variables]), (Piece(),))


def _suggest(order: list[int], means: Means) -> None:
    if order:
        shared = means.setting.shared = SharedCache()
        shared.places = {variable: place for place, variable in enumerate(order)}
        shared.annealing_s = _ANNEALED_S


def _cubes(variables: Sequence[int], above: Piece) -> tuple[Piece, ...]:
    if not variables:
        raise InputError("a piece that hit a limit cannot be cut any further")
    signs = itertools.product(*((x, -x) for x in variables[:_VARIABLES_PER_CUT]))
    return tuple(above._replace(literals=(*above.literals, *cube)) for cube in signs)


def _cut_residue(problem: Problem, piece: Piece) -> tuple[Piece, ...]:
    assert piece.points
    if piece.points.end - piece.points.first > residues.LANES:
        return tuple(
            piece._replace(points=run) for run in residues.runs(piece.points, _RUNS_PER_CUT)
        )
    free = [x for x in _heaviest_first(problem) if x not in map(abs, piece.literals)]
    return _cubes(free if piece.points.row >= 0 else [], piece)


def _cut_component(
    problem: Problem, is_first: bool, limit_s: float, means: Means, allowance: Allowance
) -> Factor:
    task, name = Task(problem, means.setting), means.setting.options.engine
    order: list[int] = []
    try:
        engine = favourite(task, allowance) if name == "auto" else REGISTRY[name](task)
        if isinstance(engine, TableEngine) and (
            factor := _cut_tables(engine, task, limit_s, allowance)
        ):
            return factor
        if isinstance(engine, FrontierEngine):
            share = _ANNEALING_SHARE if is_first else _SHARE_TO_POLISH
            order = engine.best_order(min(share * limit_s, _MOST_ANNEALING_S), allowance)
            ranked = _widest_first(task, order)
        elif engine.name in ("search", "add"):
            ranked = _root_first(task, allowance)
        else:
            ranked = _heaviest_first(problem)
    except Declined:
        ranked = _heaviest_first(problem)
    shown = [variable for variable in ranked if variable not in problem.hidden]
    return Factor(pack(problem, order), _cubes(shown or ranked, Piece()), is_decision=not shown)


def _cut_tables(
    engine: TableEngine, task: Task, limit_s: float, allowance: Allowance
) -> Factor | None:
    """None for sparse tables, since fixing a variable does halve one of those."""
    if task.problem.hidden:
        return None
    if engine.suits_a_series() and task.native:
        return residues.cut_series(task.problem, allowance)
    sparse_s = _SECONDS_PER_SPARSE_POINT * 2.0 ** min(len(task.variables) / 2 + 2, 200)
    dense_s = _SECONDS_PER_DENSE_WORD * core.estimate_dense(task.native, allowance)[0]
    most_s = min(_MOST_WORK_AT_POINTS * max(dense_s, limit_s), 3 * max(sparse_s, limit_s))
    plan = residues.plan_points(task.problem, allowance)
    if plan is None or plan.seconds > most_s:
        return None
    return residues.cut_by_points(task.problem, plan, _AIM * limit_s * allowance.cores)


def _heaviest_first(problem: Problem) -> list[int]:
    heaviness: dict[int, float] = defaultdict(float)
    for row in problem.rows:
        scale = 1 + max(0, min(row.slack, row.degree))
        for a, literal in zip(row.coefficients, row.literals, strict=True):
            heaviness[abs(literal)] += min(a, scale) / scale
    return sorted(heaviness, key=heaviness.__getitem__, reverse=True)


def _widest_first(task: Task, order: list[int]) -> list[int]:
    index = {variable: place for place, variable in enumerate(task.variables)}
    shares = core.shares_of_the_width(task.native_unbudgeted, [index[x] for x in order])
    return sorted(task.variables, key=lambda variable: -shares[index[variable]])


def _root_first(task: Task, allowance: Allowance) -> list[int]:
    """The search's own first decisions: near the decomposition's root, and in many rows."""
    depths = dict(
        zip(task.variables, SearchEngine(task).decomposition(allowance).depth, strict=False)
    )
    uses = Counter(abs(literal) for row in task.problem.rows for literal in row.literals)
    return sorted(task.variables, key=lambda x: (depths.get(x, math.inf), -uses[x]))
