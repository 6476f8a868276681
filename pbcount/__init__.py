"""An exact model counter for pseudo-Boolean formulas.

The names in `__all__` are the public interface. Every submodule is internal, and may change.
"""

from pbcount.support.memory import paused_collector as _paused_collector

with _paused_collector():  # Collecting among new modules only slows the start.
    from pbcount.api.counter import Counter
    from pbcount.api.functions import (
        count,
        distribution,
        estimate,
        load_results,
        marginals,
        models,
        sample,
    )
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

__all__ = [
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
    "count",
    "distribution",
    "estimate",
    "load_results",
    "marginals",
    "models",
    "read",
    "read_text",
    "run_sweep",
    "sample",
    "write",
]
