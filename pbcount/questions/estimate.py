"""About how many models there are, when counting them is out of reach."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pbcount.errors import InputError, LimitError
from pbcount.model.formula import Formula, annotations_of
from pbcount.model.integers import to_binary
from pbcount.model.problem import to_rows
from pbcount.preprocess import Effort, preprocess
from pbcount.questions.count import Scaled, scale
from pbcount.run.result import Estimate, Outcome
from pbcount.run.run import Question, Run, require_whole
from pbcount.support.arithmetic import product
from pbcount.support.number_text import LOG_ROUNDING, Number, log10_magnitude

DEFAULT_TIMEOUT_S = 10
_EFFORT = 0.5  # Of preprocessing. If it followed the time limit, no estimate could be repeated.


@dataclass(frozen=True, repr=False, eq=False)
class EstimateCount(Question):
    """Estimate the count of one formula, until a limit or until there is little left to gain.

    Attributes:
        work: stop after about this many millions of steps.
        exact: count the components exactly for which that is cheap.
    """

    seed: int = 0
    work: int | None = None
    exact: bool = True

    def __post_init__(self) -> None:
        require_whole("seed", self.seed, 0)
        if self.work is not None:
            require_whole("work", self.work, 1)

    def ask(self, run: Run, formula: Formula) -> Outcome:
        """Each new estimate is reported at once, so a run that is killed keeps its last."""
        run.report(
            Outcome(projected=formula.projection is not None, task=annotations_of(formula).task)
        )
        latest = None
        try:
            for latest in self._estimates(run, formula):
                run.report(Outcome(estimate=latest))
        except LimitError:
            if latest is None:
                raise
        return Outcome(estimate=latest)

    def _estimates(self, run: Run, formula: Formula) -> Iterator[Estimate]:
        from pbcount.estimators import Estimation

        with run.phase("preprocess"):
            formula = to_binary(formula, run.check)
            scaled = scale(run, formula, *to_rows(formula, run.check))
            problem = scaled.problem
            if formula.multiplier < 0 or any(
                min(pair) < 0
                for variable, pair in formula.weights.items()
                if formula.projection is None or variable in formula.projection
            ):
                raise InputError("a count with negative weights cannot be estimated")
            everything = problem.free_weight(problem.variables())
            if not scaled.numerator or not everything:
                yield _exact(scaled.unscale(0), scaled, 0)
                return
            yield Estimate(
                log10_upper_bound=_bound(scaled, everything, 0),
                note="a limit was reached before the sampling began",
                work=0,
                weighted=scaled.weighted,
            )
            factor = 1
            if run.setting.options.preprocess:
                simplified = preprocess(problem, Effort(run.check, _EFFORT))
                problem, factor = simplified.problem, simplified.factor
        with run.phase("estimate"):
            estimation = Estimation(problem, run.setting, int(self.seed), self.exact, run.allowance)
            while True:
                counted = product([factor, estimation.counted])
                if not counted or estimation.is_exact:
                    yield _exact(scaled.unscale(counted), scaled, estimation.work)
                    return
                belief = estimation.interval()
                bound = _bound(scaled, counted, estimation.log10_bound)
                found = Estimate(
                    log10_upper_bound=bound,
                    note=belief.doubt,
                    work=estimation.work,
                    weighted=scaled.weighted,
                )
                if belief.doubt is None:
                    known = math.fsum(_log10_terms(scaled, counted))
                    low, middle, high = belief.log10_interval(known, bound)
                    found = replace(
                        found,
                        log10_estimate=middle,
                        log10_low=low,
                        log10_high=high,
                        method=belief.method,
                    )
                yield found
                if estimation.work >= (self.work or math.inf) or estimation.is_settled:
                    return
                estimation.take_turn()


def _log10_terms(scaled: Scaled, counted: int) -> list[float]:
    return [math.log10(scaled.numerator), math.log10(counted), -math.log10(scaled.denominator)]


def _bound(scaled: Scaled, counted: int, log10_rest: float) -> float:
    """Raised by more than the rounding of its terms can have lowered it."""
    terms = [*_log10_terms(scaled, counted), log10_rest]
    return math.fsum(terms) + LOG_ROUNDING * (1 + sum(map(abs, terms)))


def _exact(count: Number, scaled: Scaled, work: int) -> Estimate:
    log10 = log10_magnitude(count)
    return Estimate(
        log10_estimate=log10,
        log10_low=log10,
        log10_high=log10,
        log10_upper_bound=log10 + LOG_ROUNDING * (1 + abs(log10)) if count else log10,
        method="exact",
        work=work,
        weighted=scaled.weighted,
        count=count,
    )
