"""Loading a sweep's results."""

import os
from typing import TYPE_CHECKING

from pbcount.errors import UsageError

if TYPE_CHECKING:
    import pandas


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
