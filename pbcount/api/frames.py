"""The answers that are tables, as Python gets them. Counts stay exact."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pbcount.model.formula import Formula
from pbcount.questions.distribution import distribution_of
from pbcount.questions.marginals import marginals_of
from pbcount.questions.models import ListModels
from pbcount.questions.sample import Sample
from pbcount.run.run import Run

if TYPE_CHECKING:
    import pandas


def marginals(run: Run, formula: Formula) -> "pandas.DataFrame":
    found, _ = marginals_of(run, formula)
    import pandas as pd

    return pd.DataFrame(
        {
            "variable": pd.Series([marginal.variable for marginal in found], dtype=str),
            "count": pd.Series([marginal.weight for marginal in found], dtype=object),
            "share": pd.Series([marginal.share for marginal in found], dtype=float),
        }
    )


def sample(run: Run, formula: Formula, n: int, seed: int | None) -> "pandas.DataFrame":
    return Sample(n, seed).draw(run, formula).frame()


def models(run: Run, formula: Formula, limit: int | None) -> Iterator[dict[str, int]]:
    batches = ListModels(limit).batches(run, formula)
    return (model for batch in batches for model in batch.dicts())


def distribution(run: Run, formula: Formula) -> "pandas.DataFrame":
    counts, _ = distribution_of(run, formula)
    import pandas as pd

    are_words = all(isinstance(value, int) and abs(value) < 1 << 63 for value in counts)
    return pd.DataFrame(
        {
            "value": pd.Series(list(counts), dtype="int64" if are_words else object),
            "count": pd.Series(list(counts.values()), dtype=object),
        }
    )
