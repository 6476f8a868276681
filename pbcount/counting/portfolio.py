"""The choice of engine for one component: a favourite by structure, and trials of the rest."""

from functools import partial

from pbcount.counting.rounding import rounded
from pbcount.engines.add import AddEngine
from pbcount.engines.base import Allowance, Declined, Engine, Task
from pbcount.engines.branch import BranchEngine
from pbcount.engines.frontier import FrontierEngine
from pbcount.engines.race import Contender, race, race_on_cores
from pbcount.engines.search import SearchEngine
from pbcount.engines.tables import TableEngine
from pbcount.engines.too_large import WholeOrInPieces
from pbcount.native import core

_DENSE = 0.3
_LOG2_FEW_STATES = 16
_LOG2_MANY_STATES = 30
_LOG2_SEARCH_HANDICAP = 4  # A step of the search costs about 16 states of the frontier.
_SETUP_S_PER_TERM = 2e-6


def _contenders(task: Task, allowance: Allowance) -> list[tuple[Engine, float]]:
    """The engines in order of promise, each with the share of time that it gets as a rival."""
    add, search = AddEngine(task), SearchEngine(task)
    tables, branch, frontier = TableEngine(task), BranchEngine(task), FrontierEngine(task)
    rows, projected = task.problem.rows, bool(task.problem.hidden)
    equalities = sum(row.equality for row in rows)
    # An equality is two rows to the tables, and only a few bits of state to the frontier.
    if (
        task.terms >= _DENSE * len(rows) * len(task.variables)
        and len(rows) + equalities <= core.MOST_TABLE_ROWS
        and (equalities <= 2 or equalities < len(rows))
    ):
        bounding = 0.5 if projected else 0.06
        return [(tables, 1.0), (branch, bounding), (frontier, 0.02), (search, 0.02), (add, 0.02)]

    # Where a budget is tight, it prunes better as a row than as a polynomial.
    rest: list[tuple[Engine, float]] = [(branch, 0.03), (tables, 0.02)]
    rest.append((add, 0.2 if projected else 0.02))
    if search.packs_a_budget:
        rest.insert(0, (SearchEngine(task, pack_budget=False), 0.03))
    log2_states = frontier.log2_states(allowance)
    like_a_tree = (
        log2_states > _LOG2_FEW_STATES
        and not projected
        # A decomposition takes a long row for one bit.
        and all(min(row.degree, row.slack) <= 2 for row in task.unbudgeted.rows)
        and search.decomposition(allowance).log2_cost + _LOG2_SEARCH_HANDICAP < log2_states
    )
    if not like_a_tree and (log2_states <= _LOG2_MANY_STATES or task.budget):
        # Neither a wide order nor a projection lets the frontier foresee its size.
        is_sure = log2_states <= _LOG2_MANY_STATES and not projected
        return [(frontier, 1.0), (search, 0.08 if is_sure else 0.6), *rest]
    return [(search, 1.0), (frontier, 0.2), *((engine, 2 * share) for engine, share in rest)]


def favourite(task: Task, allowance: Allowance) -> Engine:
    return _contenders(task, allowance)[0][0]


def count_component(task: Task, allowance: Allowance) -> tuple[int, str]:
    """The count, and the engine that found it."""
    try:
        task.native  # noqa: B018
    except Declined:
        return _count_huge(task, allowance)
    setup_s = _SETUP_S_PER_TERM * task.terms

    def contender(engine: Engine, share: float) -> Contender[int]:
        resumes = isinstance(engine, SearchEngine)
        return Contender(engine.name, partial(task.setting.run, engine), share, setup_s, resumes)

    (first, _), *others = _contenders(task, allowance)
    rivals = [contender(*other) for other in others]
    if isinstance(first, SearchEngine):
        return race_on_cores([contender(first, 1.0), *rivals], allowance, is_threaded=False)
    leader = WholeOrInPieces(first, task, runner_up=rivals[0])
    return race_on_cores([contender(leader, 1.0), *rivals], allowance)


def _count_huge(task: Task, allowance: Allowance) -> tuple[int, str]:
    """Only the add engine takes sums beyond a machine word, but the others take them rounded."""

    def between_roundings(allowed: Allowance) -> int:
        if any(min(pair) < 0 for pair in task.problem.weights.values()):
            raise Declined("negative weights give no bounds")
        above = Task(rounded(task.problem, up=True), task.setting)
        below = Task(rounded(task.problem, up=False), task.setting, task.findings)
        upper, rounding.name = count_component(above, allowed)
        if upper and count_component(below, allowed)[0] < upper:
            raise Declined("a model is too close to a bound")
        return upper

    rounding = Contender("", between_roundings, share=0.15)
    add = Contender("add", partial(task.setting.run, AddEngine(task)), share=0.15)
    # Each model of an equality is on its bound.
    has_equality = any(row.equality for row in task.problem.rows)
    if has_equality:
        return race_on_cores([add, rounding], allowance, is_threaded=False)
    return race([rounding, add], allowance)
