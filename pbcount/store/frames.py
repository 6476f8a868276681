"""Results as pandas frames."""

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
    """The table as it is stored, in order of instance and configuration."""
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
        warnings.warn(oddity, stacklevel=4)  # At the caller of the public function.


def load_answers(folder: str | os.PathLike[str], kind: str) -> pd.DataFrame:
    parts.require_store(Path(folder))
    _warn_of_oddities(Path(folder))
    frame: pd.DataFrame = LongTables(Path(folder), kind).read().to_pandas()
    return _with_exact_counts(frame) if "count" in frame else frame


def load(folder: str | os.PathLike[str], history: bool) -> pd.DataFrame:
    frame = load_text(Path(folder))
    _warn_of_oddities(Path(folder))
    if history:
        # A crash can leave a row in the history twice, or there and in the table too.
        identity = [*KEY_COLUMNS, "attempt", "finished_at"]
        earlier = _with_defaults(parts.read_table(Path(folder, parts.HISTORY)).to_pandas())
        both = pd.concat([frame, earlier], ignore_index=True).drop_duplicates(identity)
        frame = both.iloc[len(frame) :].sort_values(identity, ignore_index=True)
    return _with_exact_counts(frame)
