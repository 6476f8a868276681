"""Adds and replaces rows, so that each pair of instance and configuration always has at most one.

A pair keeps its row in one part for good. Replacing the row rewrites that part alone, which is one
atomic step. The old row reaches the history first.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import pyarrow as pa

from pbcount.store import lock, parts
from pbcount.store.schema import SCHEMA, StoreError

ROWS_PER_PART = 2000

Key = tuple[str, str]  # Instance and configuration.


class Change(NamedTuple):
    """A row to store. `renames` is the key that the same result had, if it is to lose that key."""

    row: dict[str, Any]
    renames: Key | None = None

    @property
    def key(self) -> Key:
        return self.row["instance"], self.row["config"]


def keys_of(table: pa.Table) -> list[Key]:
    return list(zip(table["instance"].to_pylist(), table["config"].to_pylist(), strict=True))


def foreign_entries(folder: Path) -> list[str]:
    """What `pandas.read_parquet` would try to read, though it is no part."""
    names = sorted(os.listdir(folder)) if folder.is_dir() else []
    return [name for name in names if name[0] not in "._" and not parts.PART_NAME.fullmatch(name)]


class Writer:
    """Holds the folder's lock from its creation until it is closed."""

    def __init__(self, folder: Path, rows_per_part: int = ROWS_PER_PART) -> None:
        self.folder = folder
        self._rows_per_part = rows_per_part
        self._home: dict[Key, int] = {}
        self._sizes: dict[int, int] = {}
        try:
            if not parts.part_numbers(folder) and (foreign := foreign_entries(folder)):
                raise StoreError(
                    f"{folder} holds other files, such as {foreign[0]}: "
                    "results need a folder of their own"
                )
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = lock.acquire(folder)
        except OSError as error:
            raise StoreError(f"cannot write to {folder}: {error.strerror}") from None
        try:
            self._open_parts()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def close(self) -> None:
        os.close(self._lock)

    def save(self, changes: Sequence[Change]) -> None:
        """Store the rows durably. After an error, this writer must not be used again."""
        by_part: dict[int, list[Change]] = defaultdict(list)
        for change in changes:
            by_part[self._place(change)].append(change)
        for number, group in by_part.items():
            self._rewrite(number, group)

    def _open_parts(self) -> None:
        if not parts.part_numbers(self.folder):
            parts.write_part(self.folder, 0, SCHEMA.empty_table())
        for number in parts.part_numbers(self.folder):
            keys = keys_of(parts.read_part(self.folder, number, ["instance", "config"]))
            self._home.update(dict.fromkeys(keys, number))
            self._sizes[number] = len(keys)
        self._last = max(self._sizes)

    def _place(self, change: Change) -> int:
        if change.renames is not None:
            assert change.key not in self._home, "a rename must stay within one part"
            self._home[change.key] = self._home.pop(change.renames)
        elif change.key not in self._home:
            if self._sizes[self._last] >= self._rows_per_part:
                self._last += 1
            self._sizes[self._last] = self._sizes.get(self._last, 0) + 1
            self._home[change.key] = self._last
        return self._home[change.key]

    def _rewrite(self, number: int, changes: list[Change]) -> None:
        exists = parts.part_path(self.folder, number).exists()
        old = parts.read_part(self.folder, number) if exists else SCHEMA.empty_table()
        table = pa.concat_tables([old, pa.Table.from_pylist([c.row for c in changes], SCHEMA)])
        renamed = {change.renames for change in changes}
        keys = keys_of(table)
        latest = {key: index for index, key in enumerate(keys)}
        replaced = [index for index, key in enumerate(keys) if latest[key] != index]
        if replaced:
            self._add_to_history(table.take(replaced))
        if replaced or renamed != {None}:
            table = table.take(
                [i for key, i in latest.items() if key not in renamed or i >= len(old)]
            )
        parts.write_part(self.folder, number, table)

    def _add_to_history(self, rows: pa.Table) -> None:
        folder = self.folder / parts.HISTORY
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise StoreError(f"cannot write to {self.folder}: {error.strerror}") from None
        number = max(parts.part_numbers(folder), default=-1)
        last = parts.read_part(folder, number) if number >= 0 else None
        if last is not None and len(last) < self._rows_per_part:
            parts.write_part(folder, number, pa.concat_tables([last, rows]))
        else:
            parts.write_part(folder, number + 1, rows)
