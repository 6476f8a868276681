"""Loads a folder of results as pandas data frames."""

import os
import warnings
from pathlib import Path

import pandas as pd

from pbcount.store import parts
from pbcount.store.audit import find_oddities
from pbcount.store.long_tables import LongTables
from pbcount.store.writer import KEY_COLUMNS
from pbcount.support.number_text import parse_count


def load_text(folder: Path) -> pd.DataFrame:
    """The current results with counts as text, sorted by instance, configuration and repeat."""
    parts.require_store(folder)
    frame: pd.DataFrame = parts.read_table(folder).to_pandas()
    return _with_defaults(frame).sort_values(KEY_COLUMNS, ignore_index=True)


def _with_defaults(frame: pd.DataFrame) -> pd.DataFrame:
    defaults = {"repeat": 0, "cores": 1}
    return frame.fillna(defaults).astype(dict.fromkeys(defaults, "int64"))


def _with_exact_counts(frame: pd.DataFrame) -> pd.DataFrame:
    counts = [parse_count(text) if isinstance(text, str) else None for text in frame["count"]]
    return frame.assign(count=pd.Series(counts, index=frame.index, dtype=object))


def _warn_of_oddities(folder: Path) -> None:
    for oddity in find_oddities(folder):
        # The stack level attributes the warning to the caller of the public function.
        warnings.warn(oddity, stacklevel=4)


def load_answers(folder: str | os.PathLike[str], kind: str) -> pd.DataFrame:
    """The long table of `marginals` or of `samples`, with any counts as exact numbers."""
    parts.require_store(Path(folder))
    _warn_of_oddities(Path(folder))
    frame: pd.DataFrame = LongTables(Path(folder), kind).read().to_pandas()
    return _with_exact_counts(frame) if "count" in frame else frame


def load(folder: str | os.PathLike[str], history: bool) -> pd.DataFrame:
    """The current results, or with `history` the replaced ones, with counts as exact numbers."""
    frame = load_text(Path(folder))
    _warn_of_oddities(Path(folder))
    if history:
        # A crash can leave a result in the history twice, or both there and in the main table.
        identity = [*KEY_COLUMNS, "attempt", "finished_at"]
        earlier = _with_defaults(parts.read_table(Path(folder, parts.HISTORY)).to_pandas())
        both = pd.concat([frame, earlier], ignore_index=True).drop_duplicates(identity)
        frame = both.iloc[len(frame) :].sort_values(identity, ignore_index=True)
    return _with_exact_counts(frame)
