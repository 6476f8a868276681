"""The choice of engine for one component: a favourite by structure, and trials of the rest."""

from pbcount.engines.add import AddEngine
from pbcount.engines.base import Allowance, Declined, Engine, Task
from pbcount.engines.branch import BranchEngine
from pbcount.engines.frontier import FrontierEngine
from pbcount.engines.race import Contender, race
from pbcount.engines.search import SearchEngine
from pbcount.engines.tables import TableEngine
from pbcount.native import core

_DENSE = 0.3
_LOG2_FRONTIER_STATES = 30
_SETUP_S_PER_TERM = 2e-6


def _contenders(task: Task, allowance: Allowance) -> list[tuple[Engine, float]]:
    """The engines in order of promise, each with the share of time that it gets as a rival."""
    add, search = AddEngine(task), SearchEngine(task)
    try:
        task.native  # noqa: B018
    except Declined:
        return [(add, 1.0)]
    if task.problem.hidden:
        return [(search, 1.0), (add, 0.25)]

    rows = task.problem.rows
    tables, branch, frontier = TableEngine(task), BranchEngine(task), FrontierEngine(task)
    equalities = sum(row.equality for row in rows)
    dense = task.terms >= _DENSE * len(rows) * len(task.variables)
    # An equality is two rows to the tables, and only a few bits of state to the frontier.
    if (
        dense
        and len(rows) + equalities <= core.MOST_TABLE_ROWS
        and (equalities <= 2 or equalities < len(rows))
    ):
        return [(tables, 1.0), (branch, 0.08), (frontier, 0.03), (search, 0.03), (add, 0.0)]

    # Where a budget is tight, it prunes better as a row than as a polynomial.
    propagating = [(SearchEngine(task, pack_budget=False), 0.03)] if task.budget else []
    try:
        narrow = frontier.log2_states(allowance) <= _LOG2_FRONTIER_STATES
    except Declined:
        narrow = False
    if narrow or task.budget:
        share = 0.08 if narrow else 0.5
        return [
            (frontier, 1.0),
            (search, share),
            *propagating,
            (branch, 0.04),
            (tables, 0.02),
            (add, 0.02),
        ]
    return [(search, 1.0), (frontier, 0.3), (branch, 0.08), (tables, 0.08), (add, 0.08)]


def count_component(task: Task, allowance: Allowance) -> tuple[int, str]:
    """The count, and the engine that found it."""
    setup_s = _SETUP_S_PER_TERM * task.terms
    contenders = [
        Contender(engine.name, engine.count, share, setup_s)
        for engine, share in _contenders(task, allowance)
    ]
    return race(contenders, allowance)
