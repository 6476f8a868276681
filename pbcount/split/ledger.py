"""The runs of each split count, in a folder of its own. Its files are written like parts.

The folder's name is a hash of the content, the settings and the version. So pieces outlive a
rename, and are read only by a version that would have cut them alike.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from pbcount.formats import is_formula_name, is_named_lp
from pbcount.store import parts
from pbcount.store.long_tables import ResultId
from pbcount.store.schema import StoreError
from pbcount.version import __version__

FOLDER = "_pieces"
_CUT_FORMULAS_ALIKE = "0.3.1"  # This release read LP and MPS files in another way.


class Entry(NamedTuple):
    """One run.

    Attributes:
        kind: `value`, `cut`, `too_hard`, or `failed` for any other run that gave nothing.
        content: the value, the cut, or the error.
    """

    piece: str
    kind: str
    content: str
    wall_s: float
    cpu_s: float
    peak_rss_bytes: int
    host: str


_TYPES = ("string", "string", "large_string", "double", "double", "int64", "string")
_SCHEMA = pa.schema(zip(Entry._fields, map(pa.type_for_alias, _TYPES), strict=True))


def count_name(owner: ResultId) -> str:
    """The same for all runs that must have the same count."""
    return owner.identity + "-lp" * is_named_lp(owner.instance)


class Ledger:
    def __init__(self, results: Path, owner: ResultId) -> None:
        self.folder = results / FOLDER / f"{count_name(owner)}-{__version__}"
        earlier = results / FOLDER / f"{owner.identity}-{_CUT_FORMULAS_ALIKE}"
        if is_formula_name(owner.instance) and earlier.is_dir() and not self.folder.is_dir():
            self.folder = earlier
        self._next = max(parts.part_numbers(self.folder), default=-1) + 1

    def read(self) -> Iterator[Entry]:
        """In the order in which they were added."""
        for number in parts.part_numbers(self.folder):
            path = parts.part_path(self.folder, number)
            try:
                table = pq.ParquetFile(pa.BufferReader(path.read_bytes())).read(
                    Entry._fields, use_threads=False
                )
                yield from map(Entry, *(table[name].to_pylist() for name in Entry._fields))
            except (OSError, KeyError, pa.ArrowException) as error:
                raise StoreError(
                    f"{path} cannot be read ({error}). Restore it, or move its folder away"
                ) from None

    def add(self, entries: Sequence[Entry]) -> None:
        parts.make_folder(self.folder)
        table = pa.Table.from_pylist([entry._asdict() for entry in entries], _SCHEMA)
        parts.write_part(self.folder, self._next, table)
        self._next += 1
