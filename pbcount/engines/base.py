"""What an engine is given, and what it must offer."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

from pbcount.engines.budget import Budget, find_budget, without_budget
from pbcount.engines.shared_cache import SharedCache
from pbcount.model.problem import Problem
from pbcount.native import core
from pbcount.native.core import Declined
from pbcount.run.options import Options
from pbcount.support.checks import Check, never
from pbcount.support.memory import spare_address_bytes

__all__ = ["Allowance", "Declined", "Engine", "Findings", "Setting", "Task"]


@dataclass(frozen=True, repr=False, eq=False)
class Allowance:
    """The memory that an engine may use, and a function that it calls often, which may stop it.

    Attributes:
        spare_bytes: how much the whole run has left at this moment.
        work_clock: if given, engines share out their time by it, and so always act alike.
    """

    memory_bytes: int
    check: Check
    spare_bytes: Callable[[], float] = spare_address_bytes
    work_clock: Callable[[], float] | None = None
    cores: int = 1

    def now(self) -> float:
        return self.work_clock() if self.work_clock else time.perf_counter()


class InPieces(NamedTuple):
    """A way to count a task one piece after another, and the time that is foreseen for it."""

    count: Callable[[Allowance], int]
    seconds: float = 0.0


@dataclass(repr=False, eq=False)
class Setting:
    """What the engines of one count share.

    Attributes:
        compile_s: the time spent so far on compiling constraints, and on choosing orders.
        on_compiled: hears that time once the add engine has compiled all its constraints.
        shared: work that is kept from count to count, if there is any.
        at_work: the engine that is running at this moment.
        cut: for an engine that has lacked memory after so many seconds, if `auto` may cut tasks.
    """

    options: Options
    on_compiled: Callable[[float], None] = lambda seconds: None
    shared: SharedCache | None = None
    compile_s: float = 0.0
    engines_used: set[str] = field(default_factory=set)
    at_work: str = ""
    cut: "Callable[[Engine, Task, float, Allowance], InPieces | None] | None" = None

    def run(self, engine: "Engine", allowance: Allowance) -> int:
        before, self.at_work = self.at_work, engine.name
        try:
            return engine.count(allowance)
        finally:
            self.at_work = before


class Findings:
    """What an engine is to find besides the count. The one that finishes sets the `values`.

    Attributes:
        samples: how many to draw, for weights that are not negative. With 0, the marginals.
        check: takes the place of the allowance's from the first draw on. It runs no race, since
            draws that take longer must not be the more likely to be dropped.
        values: for each shown variable, its column of samples, or the weight of the models in which
            it is true. If the count is 0, there are no samples. A value of 0 may be missing.
    """

    def __init__(self, samples: int = 0, seed: int = 0, check: Check = never) -> None:
        self.samples = samples
        self.seed = seed
        self.check = check
        self.values: dict[int, int] = {}


class Task:
    """One problem to count, with the views of it that several engines need."""

    def __init__(
        self, problem: Problem, setting: Setting, findings: Findings | None = None
    ) -> None:
        self.problem = problem
        self.findings = findings
        self.setting = setting

    @cached_property
    def variables(self) -> list[int]:
        return self.problem.variables()

    @cached_property
    def terms(self) -> int:
        return sum(len(row.literals) for row in self.problem.rows)

    @cached_property
    def native(self) -> core.Problem:
        return to_native(self.problem)

    @cached_property
    def budget(self) -> Budget | None:
        """A row over much of the problem that is better kept as a polynomial."""
        return find_budget(self.problem, len(self.variables))

    @cached_property
    def unbudgeted(self) -> Problem:
        return without_budget(self.problem, self.budget) if self.budget else self.problem

    @cached_property
    def native_unbudgeted(self) -> core.Problem:
        return to_native(self.unbudgeted) if self.budget else self.native


def to_native(problem: Problem) -> core.Problem:
    return core.Problem(problem.rows, dict(problem.weights), problem.hidden)


class Engine(Protocol):
    """Counts one task. It may raise Declined, MemoryError, or whatever the allowance's check does.

    It declines a task with findings that it has no fast way to.

    After it has been stopped it may be asked again, and may then build on what it had done. But it
    must drop whatever a MemoryError may have left half done.
    """

    name: str

    def count(self, allowance: Allowance) -> int: ...
