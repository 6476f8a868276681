"""Counting from Python."""

import os
from typing import TYPE_CHECKING, Any

from pbcount import formats
from pbcount.errors import UsageError
from pbcount.formula import Formula
from pbcount.options import Options
from pbcount.questions.count import count_formula
from pbcount.questions.estimate import DEFAULT_TIMEOUT_S, Approximate
from pbcount.questions.run import Run, apply_options
from pbcount.result import Estimate, Result
from pbcount.runner import resources

if TYPE_CHECKING:
    import pandas


def count(
    source: Formula | str | os.PathLike[str],
    /,
    *,
    timeout_s: float | None = None,
    memory_bytes: int | None = None,
    **options: Any,
) -> Result:
    """Count a formula, or the formula in a file, exactly.

    Args:
        timeout_s: raise TimeLimitError after about this long.
        memory_bytes: raise MemoryLimitError rather than let the process grow by much more.
        options: `engine`, `compile`, `order`, `preprocess`, `weighted` and `project`.
    """
    run = Run(Options.from_mapping(options), resources.memory_bytes(), timeout_s, memory_bytes)
    return count_formula(run, _formula(run, source, "count"))


def estimate(
    source: Formula | str | os.PathLike[str],
    /,
    *,
    timeout_s: float | None = None,
    memory_bytes: int | None = None,
    seed: int = 0,
    work: int | None = None,
    exact: bool = True,
    **options: Any,
) -> Estimate:
    """Estimate the count of a formula, with a 95% interval and a proved upper bound.

    Args:
        timeout_s: how long to work. Without it and without `work`, 10 s.
        work: stop after this much. With the same `seed`, it repeats an earlier estimate.
        exact: count the components exactly for which that is cheap.
        options: as for `count`.

    Raises:
        LimitError: only if a limit is reached while the formula is still being read.
    """
    question = Approximate(seed, work, exact)
    if timeout_s is None and work is None:
        timeout_s = DEFAULT_TIMEOUT_S
    run = Run(Options.from_mapping(options), resources.memory_bytes(), timeout_s, memory_bytes)
    return question.ask(run, _formula(run, source, "estimate")).last_estimate()


def _formula(run: Run, source: Formula | str | os.PathLike[str], function: str) -> Formula:
    if isinstance(source, Formula):
        return apply_options(source, run.setting.options)
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"{function} takes a Formula or a path, not {type(source).__name__}")
    return run.parse(formats.read_bytes(source), os.fspath(source))


def load_results(folder: str | os.PathLike[str], /, *, history: bool = False) -> "pandas.DataFrame":
    """A sweep's results, with each count as an int or a Fraction, or None if there is none.

    Args:
        history: give the earlier attempts, which later ones replaced, in place of the results.
    """
    from pbcount.store.frames import load

    return load(folder, history)
