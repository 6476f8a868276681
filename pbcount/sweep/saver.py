"""Saves rows in the background, so that the disk and the cluster never wait for each other."""

import queue
import threading
from collections.abc import Callable
from typing import Self

from pbcount.store.writer import Change, Writer

Deed = Callable[[], None]  # Stores something beside the rows.

_SAVE_EVERY_S = 0.5


class Saver:
    """Leaving the `with` block saves what is left.

    Attributes:
        settled: how many runs have their last row safely on disk.
    """

    def __init__(self, writer: Writer) -> None:
        self.settled = 0
        self._writer = writer
        self._waiting: queue.SimpleQueue[tuple[Change | Deed, bool]] = queue.SimpleQueue()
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

    def add(self, change: Change | Deed, is_last: bool) -> None:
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
                self._writer.save([change for change, _ in batch if isinstance(change, Change)])
                for deed, _ in batch:
                    if not isinstance(deed, Change):
                        deed()
            except Exception as error:
                self._error = error
                return
            self.settled += sum(is_last for _, is_last in batch)
