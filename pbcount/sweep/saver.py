"""Saves rows in the background, so that the disk and the cluster never wait for each other."""

import queue
import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Self

from pbcount.split.ledger import Entry, Ledger
from pbcount.store.writer import Change, Writer

SaveAction = Callable[[], None]  # Stores something beside the rows.
Savable = Change | SaveAction | tuple[Ledger, Entry]

_SAVE_EVERY_S = 0.5


class Saver:
    """Leaving the `with` block saves what is left.

    Attributes:
        settled: how many runs have their last row safely on disk.
    """

    def __init__(self, writer: Writer) -> None:
        self.settled = 0
        self._writer = writer
        self._waiting: queue.SimpleQueue[tuple[Savable, bool]] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._work, name="saver")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *details: object) -> None:
        self._closing.set()
        self._thread.join()
        self.raise_if_failed()

    def add(self, change: Savable, is_last: bool) -> None:
        self._waiting.put((change, is_last))

    def raise_if_failed(self) -> None:
        if self._error:
            raise self._error

    def _work(self) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(_SAVE_EVERY_S)
            batch = [self._waiting.get() for _ in range(self._waiting.qsize())]
            try:
                self._save([item for item, _ in batch])
            except Exception as error:
                self._error = error
                return
            self.settled += sum(is_last for _, is_last in batch)

    def _save(self, batch: list[Savable]) -> None:
        """Pieces go before the row that they add up to, and a row before its tables."""
        entries: dict[Ledger, list[Entry]] = defaultdict(list)
        for item in batch:
            if not isinstance(item, Change) and not callable(item):
                entries[item[0]].append(item[1])
        for ledger, own in entries.items():
            ledger.add(own)
        self._writer.save([item for item in batch if isinstance(item, Change)])
        for deed in batch:
            if callable(deed):
                deed()
