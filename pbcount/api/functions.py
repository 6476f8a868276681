"""Counting from Python."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pbcount import formats
from pbcount.errors import UsageError
from pbcount.model.formula import Formula
from pbcount.questions.count import count_formula
from pbcount.questions.estimate import DEFAULT_TIMEOUT_S, EstimateCount
from pbcount.run.options import Options
from pbcount.run.result import Estimate, Result
from pbcount.run.run import Run, apply_options
from pbcount.runner import resources

if TYPE_CHECKING:
    import pandas

Source = Formula | str | os.PathLike[str]


def count(
    source: Source,
    /,
    *,
    timeout_s: float | None = None,
    memory_bytes: int | None = None,
    optimal: bool = False,
    **options: Any,
) -> Result:
    """Count a formula, or the formula in a file, exactly.

    Args:
        timeout_s: raise TimeLimitError after about this long.
        memory_bytes: raise MemoryLimitError rather than let the process grow by much more.
        optimal: count only the models that give the objective its best value, the `optimum`.
        options: `engine`, `compile`, `order`, `preprocess`, `weighted` and `project`.
    """
    run, formula = _begin("count", source, timeout_s, memory_bytes, options)
    if optimal:
        from pbcount.questions.distribution import count_optimal

        return count_optimal(run, formula)
    return count_formula(run, formula)


def estimate(
    source: Source,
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
    question = EstimateCount(seed, work, exact)
    if timeout_s is None and work is None:
        timeout_s = DEFAULT_TIMEOUT_S
    return question.ask(
        *_begin("estimate", source, timeout_s, memory_bytes, options)
    ).last_estimate()


def marginals(
    source: Source,
    /,
    *,
    timeout_s: float | None = None,
    memory_bytes: int | None = None,
    **options: Any,
) -> "pandas.DataFrame":
    """For each counted `variable`: the exact `count` of models where it is true, and `share`.

    For an integer, `count` is the sum of its values over all models, and so `share` is its mean.
    If the formula's count is 0, each share is NaN. The other arguments are those of `count`.
    """
    from pbcount.api import frames

    return frames.marginals(*_begin("marginals", source, timeout_s, memory_bytes, options))


def sample(
    source: Source,
    /,
    n: int = 1,
    *,
    seed: int | None = None,
    timeout_s: float | None = None,
    memory_bytes: int | None = None,
    **options: Any,
) -> "pandas.DataFrame":
    """Draw `n` independent models, uniformly or by weight, with a column for each counted variable.

    The same `seed` gives the same samples. The other arguments are those of `count`.

    Raises:
        InputError: if there is no model to draw, or a weight is negative.
    """
    from pbcount.api import frames

    return frames.sample(*_begin("sample", source, timeout_s, memory_bytes, options), n, seed)


def models(
    source: Source,
    /,
    *,
    limit: int | None = None,
    timeout_s: float | None = None,
    memory_bytes: int | None = None,
    **options: Any,
) -> Iterator[dict[str, int]]:
    """Each model once, as it is found, as the counted variables' values by name.

    The other arguments are those of `count`. The time limit runs from this call on.
    """
    from pbcount.api import frames

    return frames.models(*_begin("models", source, timeout_s, memory_bytes, options), limit)


def distribution(
    source: Source,
    /,
    *,
    timeout_s: float | None = None,
    memory_bytes: int | None = None,
    **options: Any,
) -> "pandas.DataFrame":
    """For each `value` of the objective, the exact `count` of its models, unless that is 0.

    The other arguments are those of `count`.
    """
    from pbcount.api import frames

    return frames.distribution(*_begin("distribution", source, timeout_s, memory_bytes, options))


def _begin(
    function: str,
    source: Source,
    timeout_s: float | None,
    memory_bytes: int | None,
    options: dict[str, Any],
) -> tuple[Run, Formula]:
    run = Run(Options.from_mapping(options), resources.memory_bytes(), timeout_s, memory_bytes)
    if isinstance(source, Formula):
        return run, apply_options(source, run.setting.options)
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"{function} takes a Formula or a path, not {type(source).__name__}")
    return run, run.parse(formats.read_bytes(source), os.fspath(source))


def load_results(
    folder: str | os.PathLike[str], /, *, history: bool = False, table: str = "counts"
) -> "pandas.DataFrame":
    """A sweep's results, with each count as an int or a Fraction, or None if there is none.

    Args:
        history: give the earlier attempts, which later ones replaced, in place of the results.
        table: `counts`, or the long table of `marginals` or of `samples`.
    """
    from pbcount.store.frames import load, load_answers

    if table not in ("counts", "marginals", "samples"):
        raise UsageError(f"table must be 'counts', 'marginals' or 'samples', not {table!r}")
    if history and table != "counts":
        raise UsageError("only the counts have a history")
    return load(folder, history) if table == "counts" else load_answers(folder, table)
