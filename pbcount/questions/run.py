"""Read, preprocess, compile and count, with a timing for each phase."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any

from pbcount import formats
from pbcount.engines import count_problem
from pbcount.engines.base import Allowance, Setting
from pbcount.errors import InputError, MemoryLimitError, TimeLimitError, UsageError
from pbcount.formula import Constraint, Formula
from pbcount.options import Options
from pbcount.preprocess import preprocess
from pbcount.problem import Problem, Row, product, scale_weights, to_rows, variables_of
from pbcount.result import Result
from pbcount.runtime import paused_collector, spare_memory_bytes

# The engines plan for this much of the spare memory. The rest is for Python and for slack.
_MEMORY_SHARE = 0.9

Observer = Callable[[dict[str, Any]], None]


class Run:
    """One count in progress: its limits, and the facts and timings that it has gathered.

    The observer hears each fact as it becomes known, so a run that is killed keeps its phases.
    """

    def __init__(
        self,
        options: Options,
        timeout_s: float | None = None,
        memory_bytes: int | None = None,
        observer: Observer | None = None,
    ) -> None:
        for name, limit in (("timeout_s", timeout_s), ("memory_bytes", memory_bytes)):
            if limit is not None and not (isinstance(limit, int | float) and limit > 0):
                raise UsageError(f"{name} must be a positive number, not {limit!r}")
        self.setting = Setting(
            options, on_compiled=lambda seconds: self._observe(compile_s=seconds)
        )
        self._timeout_s = timeout_s
        self._deadline = time.monotonic() + (timeout_s or math.inf)
        self._memory_bytes = memory_bytes or math.inf
        self._observer = observer
        self._seconds = {"parse_s": 0.0, "preprocess_s": 0.0, "engines_s": 0.0}

    def check(self) -> None:
        if time.monotonic() > self._deadline:
            raise TimeLimitError(f"the time limit of {self._timeout_s:g} s was reached")

    def parse(self, data: bytes, source: str, rule: formats.WeightRule | None = None) -> Formula:
        if not self.setting.options.weighted:
            rule = formats.WeightRule.IGNORE
        with self._phase("parse_s"):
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
        self._observe(
            parse_s=self._seconds["parse_s"],
            variables=formula.variables,
            constraints=len(formula.constraints),
            warnings=tuple(formula.warnings),
        )
        return formula

    def count(self, formula: Formula) -> Result:
        """Count a formula to which the options have been applied."""
        with self._phase("preprocess_s"):
            rows, variables = to_rows(formula)
        return self.finish(formula, rows, self.count_rows(formula, rows, variables))

    def count_rows(self, formula: Formula, rows: list[Row], variables: int) -> int | Fraction:
        """The count of `rows` over so many variables, with the formula's weights and projection."""
        with self._phase("preprocess_s"):
            weights, scale = scale_weights(formula)
            used = variables_of(rows)
            shown = formula.projection
            problem = Problem(rows, weights, frozenset(() if shown is None else used - shown))
            unused = (variables if shown is None else len(shown)) - len(used - problem.hidden)
            sums = [sum(pair) for variable, pair in weights.items() if variable not in used]
            factor = product(sums) << (unused - len(sums))
        count = factor * self._solve(problem)
        return scale * count if formula.weights else count

    def finish(self, formula: Formula, rows: list[Row], count: int | Fraction) -> Result:
        satisfiable = count != 0
        if not satisfiable and any(min(pair) <= 0 for pair in formula.weights.values()):
            satisfiable = self._solve(Problem(rows, {}, frozenset(variables_of(rows)))) != 0
        return Result(
            count=count,
            satisfiable=satisfiable,
            projected=formula.projection is not None,
            engine="+".join(sorted(self.setting.engines_used)) or "none",
            variables=formula.variables,
            constraints=len(formula.constraints),
            parse_s=self._seconds["parse_s"],
            preprocess_s=self._seconds["preprocess_s"],
            compile_s=self.setting.compile_s,
            count_s=max(0.0, self._seconds["engines_s"] - self.setting.compile_s),
            warnings=tuple(formula.warnings),
        )

    def _solve(self, problem: Problem) -> int:
        factor = 1
        if self.setting.options.preprocess:
            with self._phase("preprocess_s"):
                simplified = preprocess(problem, self.check)
            problem, factor = simplified.problem, simplified.factor
        self._observe(preprocess_s=self._seconds["preprocess_s"])
        if factor == 0:
            return 0
        memory_bytes = int(_MEMORY_SHARE * min(self._memory_bytes, spare_memory_bytes()))
        with self._phase("engines_s"):
            return factor * count_problem(
                problem, self.setting, Allowance(memory_bytes, self.check)
            )

    def _observe(self, **facts: Any) -> None:
        if self._observer:
            self._observer(facts)

    @contextmanager
    def _phase(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            with paused_collector():
                yield
        except MemoryError:
            raise MemoryLimitError("the memory limit was reached") from None
        self._seconds[name] += time.perf_counter() - started


def apply_options(formula: Formula, options: Options) -> Formula:
    """A copy with the options' projection, and without weights unless they are wanted."""
    formula = formula.copy()
    if options.project is not None:
        formula.project(options.project)
    if not options.weighted:
        formula.weights = {}
    return formula


def simplify(formula: Formula) -> Formula:
    """A preprocessed formula with the same models, and so the same count in every mode."""
    rows, variables = to_rows(formula)
    simplified = preprocess(Problem(rows))
    result = formula.copy()
    result.variables = variables
    result.constraints = [
        Constraint(row.coefficients, row.literals, "=" if row.equality else ">=", row.degree)
        for row in simplified.problem.rows + simplified.definitions
    ]
    return result
