"""What all questions share: reading, preprocessing and the engines, under limits and timed."""

import abc
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral, Real
from typing import ClassVar, Literal, NamedTuple, get_args

from pbcount import formats
from pbcount.engines import count_problem
from pbcount.engines.base import Allowance, Engine, InPieces, Setting, Task
from pbcount.errors import InputError, MemoryLimitError, TimeLimitError, UsageError
from pbcount.formats.weights import drop_weights
from pbcount.model.formula import Formula
from pbcount.model.problem import Problem
from pbcount.model.variable_lists import find_variables
from pbcount.native import core
from pbcount.preprocess import Effort, preprocess
from pbcount.run.options import Options
from pbcount.run.result import Outcome
from pbcount.support.arithmetic import product
from pbcount.support.memory import paused_collector, resident_bytes, spare_address_bytes

# The engines plan for this much of the spare memory. The rest is for Python and for slack.
_MEMORY_SHARE = 0.9
_LEAST_PLAN_BYTES = 1 << 19
# A run is stopped once it has grown this far, since the engines only estimate their sizes.
_TOLERATED_SHARE = 1.1
_TOLERATED_BYTES = 8 << 20
_USUAL_LIMIT_S = 10
_EFFORT_WITHOUT_LIMIT_S = 20
_MOST_EFFORT_S = 100
_LOOK_AT_MEMORY_EVERY_S = 0.003

Report = Callable[[Outcome], None]
Phase = Literal["parse", "preprocess", "engines", "estimate"]


class Activity(NamedTuple):
    """What a run is doing at one moment."""

    phase: Phase
    engine: str
    seconds: float
    resident_bytes: int


Watch = Callable[[Activity], None]


def _plan_cut(engine: Engine, task: Task, spent_s: float, allowance: Allowance) -> InPieces | None:
    from pbcount.split import in_turn  # Few counts need it, and all would pay for the import.

    return in_turn.plan(engine, task, spent_s, allowance)


class Run:
    """One count in progress: its limits, and the facts and timings that it has gathered.

    `report` hears each fact as it becomes known, so a run that is killed keeps its phases.
    `watch` is told what the run is doing, hundreds of times a second.
    """

    def __init__(
        self,
        options: Options,
        machine_bytes: int,
        timeout_s: float | None = None,
        memory_bytes: int | None = None,
        report: Report = lambda facts: None,
        watch: Watch | None = None,
    ) -> None:
        """`memory_bytes` is how far the process may grow, and `machine_bytes` all there is."""
        for name, limit in (("timeout_s", timeout_s), ("memory_bytes", memory_bytes)):
            if limit is not None and not (isinstance(limit, Real) and limit > 0):
                raise UsageError(f"{name} must be a positive number, not {limit!r}")
        self.setting = Setting(
            options, on_compiled=lambda seconds: report(Outcome(compile_s=seconds)), cut=_plan_cut
        )
        self.seconds: dict[Phase, float] = dict.fromkeys(get_args(Phase), 0.0)
        self._timeout_s = float(timeout_s or math.inf)
        self._started = self._memory_seen_at = time.monotonic()
        self.report = report
        self._watch = watch
        self._phase: Phase = "parse"
        resident = resident_bytes()
        room = max(0.0, _MEMORY_SHARE * machine_bytes - resident)
        unlimited = memory_bytes is None and spare_address_bytes() == math.inf
        planned = min(room, machine_bytes / 2 if unlimited else float(memory_bytes or math.inf))
        self._planned_resident = resident + planned
        tolerated = _TOLERATED_SHARE * float(memory_bytes or math.inf) + _TOLERATED_BYTES
        self._most_resident = resident + min(tolerated, room + _TOLERATED_BYTES)

    def check(self) -> None:
        """The engines plan their tables, and this catches whatever else grows."""
        now = time.monotonic()
        if now - self._started > self._timeout_s:
            raise TimeLimitError(f"the time limit of {self._timeout_s:g} s was reached")
        if now - self._memory_seen_at > _LOOK_AT_MEMORY_EVERY_S:
            self._memory_seen_at = now
            resident = resident_bytes()
            if self._watch:
                elapsed_s = now - self._started
                self._watch(Activity(self._phase, self.setting.at_work, elapsed_s, resident))
            if resident > self._most_resident:
                core.release_free_memory()
                if resident_bytes() > self._most_resident:
                    raise MemoryError

    def effort(self) -> Effort:
        """Preprocessing works in proportion to the time limit, up to a point."""
        limit_s = _EFFORT_WITHOUT_LIMIT_S if self._timeout_s == math.inf else self._timeout_s
        return Effort(self.check, min(limit_s, _MOST_EFFORT_S) / _USUAL_LIMIT_S)

    def spare_bytes(self) -> int:
        spare = min(self._planned_resident - resident_bytes(), spare_address_bytes())
        return max(_LEAST_PLAN_BYTES, int(_MEMORY_SHARE * spare))

    def allowance(self) -> Allowance:
        return Allowance(
            self.spare_bytes(), self.check, self.spare_bytes, cores=self.setting.options.cores
        )

    def parse(self, data: bytes, source: str, rule: formats.WeightRule | None = None) -> Formula:
        if not self.setting.options.weighted:
            rule = formats.WeightRule.IGNORE
        with self.phase("parse"):
            formula = formats.parse(data, source, rule or formats.WeightRule.STANDARD, self.check)
            try:
                formula = apply_options(formula, self.setting.options, is_from_file=True)
            except InputError as error:
                raise InputError(error.cause, source) from None
        self.report(
            Outcome(
                parse_s=self.seconds["parse"],
                variables=formula.variables,
                constraints=len(formula.constraints),
                warnings=tuple(formula.warnings),
            )
        )
        return formula

    def solve(self, problem: Problem) -> int:
        factor = 1
        if self.setting.options.preprocess:
            with self.phase("preprocess"):
                simplified = preprocess(problem, self.effort())
            problem, factor = simplified.problem, simplified.factor
        self.report(Outcome(preprocess_s=self.seconds["preprocess"]))
        if factor == 0:
            return 0
        with self.phase("engines"):
            return product([factor, count_problem(problem, self.setting, self.allowance())])

    @contextmanager
    def phase(self, name: Phase) -> Iterator[None]:
        started, self._phase = time.perf_counter(), name
        try:
            with paused_collector():
                yield
        except MemoryError:
            raise MemoryLimitError("the memory limit was reached") from None
        self.seconds[name] += time.perf_counter() - started


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Question(abc.ABC):
    """Something to ask of a formula. Its fields are its parameters, each with a `help` text.

    Attributes:
        counts: whether the counting options concern it.
        is_table: its answers are sheets, and follow one another. Any other answer is text.
    """

    counts: ClassVar[bool] = True
    is_table: ClassVar[bool] = False

    @abc.abstractmethod
    def ask(self, run: Run, formula: Formula) -> Outcome:
        """The options have been applied to the formula."""

    def ask_of(self, run: Run, data: bytes, source: str) -> Outcome:
        return self.ask(run, run.parse(data, source))


def require_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
        raise UsageError(f"{name} must be a whole number from {least}, not {value!r}")


def apply_options(formula: Formula, options: Options, is_from_file: bool = False) -> Formula:
    """A copy with the options' projection, and without weights unless they are wanted."""
    formula = formula.copy()
    if options.project is not None:
        formula.project(find_variables(formula, options.project, is_from_file))
    if not options.weighted:
        drop_weights(formula)
    return formula
