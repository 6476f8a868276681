"""What all questions share: reading, preprocessing and the engines, under limits and timed."""

import abc
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from pbcount import formats
from pbcount.engines import count_problem
from pbcount.engines.base import Allowance, Setting
from pbcount.errors import InputError, MemoryLimitError, TimeLimitError, UsageError
from pbcount.formula import Formula
from pbcount.options import Options
from pbcount.preprocess import preprocess
from pbcount.problem import Problem
from pbcount.result import Outcome
from pbcount.runtime import paused_collector, spare_memory_bytes

# The engines plan for this much of the spare memory. The rest is for Python and for slack.
_MEMORY_SHARE = 0.9

Report = Callable[[Outcome], None]
Phase = Literal["parse", "preprocess", "engines"]


class Run:
    """One count in progress: its limits, and the facts and timings that it has gathered.

    `report` hears each fact as it becomes known, so a run that is killed keeps its phases.
    """

    def __init__(
        self,
        options: Options,
        timeout_s: float | None = None,
        memory_bytes: int | None = None,
        report: Report = lambda facts: None,
    ) -> None:
        for name, limit in (("timeout_s", timeout_s), ("memory_bytes", memory_bytes)):
            if limit is not None and not (isinstance(limit, int | float) and limit > 0):
                raise UsageError(f"{name} must be a positive number, not {limit!r}")
        self.setting = Setting(
            options, on_compiled=lambda seconds: report(Outcome(compile_s=seconds))
        )
        self._timeout_s = timeout_s
        self._deadline = time.monotonic() + (timeout_s or math.inf)
        self._memory_bytes = memory_bytes or math.inf
        self._report = report
        self.seconds: dict[Phase, float] = {"parse": 0.0, "preprocess": 0.0, "engines": 0.0}

    def check(self) -> None:
        if time.monotonic() > self._deadline:
            raise TimeLimitError(f"the time limit of {self._timeout_s:g} s was reached")

    def parse(self, data: bytes, source: str, rule: formats.WeightRule | None = None) -> Formula:
        if not self.setting.options.weighted:
            rule = formats.WeightRule.IGNORE
        with self.phase("parse"):
            formula = formats.parse(data, source, rule or formats.WeightRule.STANDARD)
            options = self.setting.options
            if options.project and formula.names:
                # The reader has numbered the variables anew. As in the file, 7 still means x7.
                names = [f"x{x}" if isinstance(x, int) else x for x in options.project]
                options = replace(options, project=tuple(names))
            try:
                formula = apply_options(formula, options)
            except InputError as error:
                raise InputError(error.cause, source) from None
        self._report(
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
                simplified = preprocess(problem, self.check)
            problem, factor = simplified.problem, simplified.factor
        self._report(Outcome(preprocess_s=self.seconds["preprocess"]))
        if factor == 0:
            return 0
        memory_bytes = int(_MEMORY_SHARE * min(self._memory_bytes, spare_memory_bytes()))
        with self.phase("engines"):
            return factor * count_problem(
                problem, self.setting, Allowance(memory_bytes, self.check)
            )

    @contextmanager
    def phase(self, name: Phase) -> Iterator[None]:
        started = time.perf_counter()
        try:
            with paused_collector():
                yield
        except MemoryError:
            raise MemoryLimitError("the memory limit was reached") from None
        self.seconds[name] += time.perf_counter() - started


@dataclass(frozen=True)
class Question(abc.ABC):
    """Something to ask of a formula. Its fields are its parameters, each with a `help` text.

    Attributes:
        counts: whether the counting options concern it.
    """

    counts: ClassVar[bool] = True

    @abc.abstractmethod
    def ask(self, run: Run, formula: Formula) -> Outcome:
        """The options have been applied to the formula."""


def apply_options(formula: Formula, options: Options) -> Formula:
    """A copy with the options' projection, and without weights unless they are wanted."""
    formula = formula.copy()
    if options.project is not None:
        formula.project(options.project)
    if not options.weighted:
        formula.weights = {}
    return formula
