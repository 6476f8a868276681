"""A problem to a number. docs/engines.md says how each engine works, and when it wins."""

from collections.abc import Callable

from pbcount.counting.portfolio import count_component
from pbcount.engines.add import AddEngine
from pbcount.engines.base import Allowance, Declined, Engine, Findings, Setting, Task
from pbcount.engines.branch import BranchEngine
from pbcount.engines.frontier import FrontierEngine
from pbcount.engines.search import SearchEngine
from pbcount.engines.tables import TableEngine
from pbcount.errors import PbcountError
from pbcount.model.problem import Problem, Row, variables_of
from pbcount.preprocess.components import components
from pbcount.support.arithmetic import product

REGISTRY: dict[str, Callable[[Task], Engine]] = {
    "add": AddEngine,
    "tables": TableEngine,
    "branch": BranchEngine,
    "frontier": FrontierEngine,
    "search": SearchEngine,
}

# Components this small are counted together by one search, since choosing would cost more.
_SMALL_VARIABLES = 12


def count_problem(problem: Problem, setting: Setting, allowance: Allowance) -> int:
    """The weighted count over the problem's shown variables."""
    if not problem.rows:
        return 1
    try:
        if setting.options.engine == "add":
            # Its clusters keep components apart, so one manager serves the whole run.
            setting.engines_used.add("add")
            return setting.run(AddEngine(Task(problem, setting)), allowance)
        counts = []
        parts = components(problem.rows, allowance.check)
        for rows, engine in _parts(parts, setting.options.engine):
            counts.append(_count_part(problem.restricted_to(rows), engine, setting, allowance))
            if counts[-1] == 0:
                break
        return product(counts)
    except Declined as error:
        raise PbcountError(str(error)) from None


def trace(problem: Problem, findings: Findings, setting: Setting, allowance: Allowance) -> int:
    """One component's count, with the findings. Raises Declined if there is no fast way."""
    engine = setting.options.engine
    if engine == "add":
        raise Declined("the add engine only counts")
    return _run(Task(problem, setting, findings), engine, allowance)[0]


def trace_small(
    problem: Problem, findings: Findings, setting: Setting, allowance: Allowance
) -> int:
    """The same for the rows that `split_off_small` gives."""
    return _run(Task(problem, setting, findings), "search", allowance)[0]


def split_off_small(parts: list[list[Row]]) -> tuple[list[Row], list[list[Row]]]:
    """The rows of all small components together, and the other components."""
    small: list[Row] = []
    others = []
    for part in parts:
        if len(part) < 200 and len(variables_of(part)) <= _SMALL_VARIABLES:
            small += part
        else:
            others.append(part)
    return small, others


def _parts(parts: list[list[Row]], engine: str) -> list[tuple[list[Row], str]]:
    small, others = split_off_small(parts) if engine == "auto" else ([], parts)
    large = [(part, engine) for part in others]
    return [(small, "search"), *large] if small else large


def _count_part(problem: Problem, engine: str, setting: Setting, allowance: Allowance) -> int:
    allowance.check()
    known = setting.shared.find(problem) if setting.shared else None
    count, used = known or _run(Task(problem, setting), engine, allowance)
    if setting.shared and not known:
        setting.shared.store(problem, count, used)
    setting.engines_used.add(used)
    return count


def _run(task: Task, engine: str, allowance: Allowance) -> tuple[int, str]:
    if engine != "auto":
        try:
            return task.setting.run(REGISTRY[engine](task), allowance), engine
        except Declined:
            pass
    return count_component(task, allowance)
