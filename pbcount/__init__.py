"""An exact model counter for pseudo-Boolean formulas.

The names in `__all__` are the public interface. Submodules but `errors` are internal, and may
change.
"""

import typing as _typing

from pbcount.support.memory import age_all_objects as _age_all_objects
from pbcount.support.memory import paused_collector as _paused_collector

with _paused_collector():  # Collecting among new modules only slows the start.
    from pbcount.api import questions as _questions
    from pbcount.api.counter import Counter
    from pbcount.api.results import load_results
    from pbcount.api.sweeps import run_sweep
    from pbcount.errors import (
        InputError,
        LimitError,
        MemoryLimitError,
        PbcountError,
        TimeLimitError,
        UsageError,
    )
    from pbcount.formats import read, read_text, write
    from pbcount.model.formula import Constraint, Formula
    from pbcount.run.result import Estimate, Result
    from pbcount.version import __version__

    _age_all_objects()

if _typing.TYPE_CHECKING:  # At run time, `__getattr__` makes a function for each question.
    import pandas as _pandas

    count: _questions.Function[Result]
    estimate: _questions.Function[Estimate]
    marginals: _questions.Function[_pandas.DataFrame]
    sample: _questions.Function[_pandas.DataFrame]
    models: _questions.Function[_typing.Iterator[dict[str, int]]]
    distribution: _questions.Function[_pandas.DataFrame]
    __all__ = ["count", "distribution", "estimate", "marginals", "models", "sample"]
else:
    __all__ = list(_questions.NAMES)

    def __getattr__(name: str) -> _typing.Any:
        if name not in _questions.NAMES:
            raise AttributeError(f"module 'pbcount' has no attribute {name!r}")
        return globals().setdefault(name, _questions.function_for(name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ += [
    "Constraint",
    "Counter",
    "Estimate",
    "Formula",
    "InputError",
    "LimitError",
    "MemoryLimitError",
    "PbcountError",
    "Result",
    "TimeLimitError",
    "UsageError",
    "__version__",
    "load_results",
    "read",
    "read_text",
    "run_sweep",
    "write",
]
