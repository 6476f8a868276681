"""Counting from Python."""

import os
from typing import TYPE_CHECKING, Any

from pbcount import formats
from pbcount.errors import UsageError
from pbcount.formula import Formula
from pbcount.options import Options
from pbcount.questions.count import count_formula
from pbcount.questions.run import Run, apply_options
from pbcount.result import Result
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
    if isinstance(source, Formula):
        return count_formula(run, apply_options(source, run.setting.options))
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"count takes a Formula or a path, not {type(source).__name__}")
    return count_formula(run, run.parse(formats.read_bytes(source), os.fspath(source)))


def load_results(folder: str | os.PathLike[str], /, *, history: bool = False) -> "pandas.DataFrame":
    """A sweep's results, with each count as an int or a Fraction, or None if there is none.

    Args:
        history: give the earlier attempts, which later ones replaced, in place of the results.
    """
    from pbcount.store.frames import load

    return load(folder, history)
