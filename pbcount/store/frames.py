"""Results as pandas frames."""

import os
from pathlib import Path

import pandas as pd

from pbcount.exact import parse_count
from pbcount.store import parts


def load_text(folder: Path) -> pd.DataFrame:
    """The table as it is stored, in order of instance and configuration."""
    parts.require_store(folder)
    frame: pd.DataFrame = parts.read_table(folder).to_pandas()
    return frame.sort_values(["instance", "config"], ignore_index=True)


def load(folder: str | os.PathLike[str], history: bool) -> pd.DataFrame:
    frame = load_text(Path(folder))
    if history:
        # A crash can leave a row in the history twice, or there and in the table too.
        identity = ["instance", "config", "attempt", "finished_at"]
        earlier = parts.read_table(Path(folder, parts.HISTORY)).to_pandas()
        both = pd.concat([frame, earlier], ignore_index=True).drop_duplicates(identity)
        frame = both.iloc[len(frame) :].sort_values(identity, ignore_index=True)
    counts = [parse_count(text) if isinstance(text, str) else None for text in frame["count"]]
    frame["count"] = pd.Series(counts, index=frame.index, dtype=object)
    return frame
