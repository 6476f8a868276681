"""Shows a sweep's progress: a bar in a notebook or on a terminal, and plain lines elsewhere."""

import contextlib
import html
import sys
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar

from pbcount.store.progress import Progress
from pbcount.support.text import printable

# Without a terminal, the pause between lines of progress starts at the first value, and grows by a
# second for every `_ELAPSED_PER_PAUSE` seconds of the sweep, up to the last value. Shorter pauses
# give fresher news, and longer ones keep the log of a long sweep short.
_FIRST_LINE_AFTER_S = 1.0
_ELAPSED_PER_PAUSE = 10
_LONGEST_BETWEEN_LINES_S = 60.0


class Display:
    """The interface of a display, which itself shows nothing.

    The driver enters it as a context manager for as long as runs are in flight.
    """

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        pass

    def notify(self, message: str) -> None:
        pass

    def show(self, progress: Progress) -> None:
        pass

    def finish(self, progress: Progress) -> None:
        pass


def suitable_display() -> Display:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return InNotebook() if hasattr(shell, "kernel") else OnStandardError()


class InNotebook(Display):
    """A Jupyter output that is updated in place, which needs no widgets."""

    def __init__(self) -> None:
        self._output = sys.modules["IPython.display"].DisplayHandle()
        self._is_shown = False
        self._message = ""
        self._progress: Progress | None = None

    def notify(self, message: str) -> None:
        self._message = printable(message)
        self._draw()

    def show(self, progress: Progress) -> None:
        if progress != self._progress:
            self._progress = progress
            self._draw()

    def finish(self, progress: Progress) -> None:
        self._message = " ".join(progress.split_lines())
        self._progress = progress
        self._draw()

    def _draw(self) -> None:
        text, bar = self._message, ""
        if progress := self._progress:
            text = f"{progress.done}/{progress.total} done, {progress.remainder()}. {text}".strip()
            bar = f'<progress value="{progress.done}" max="{progress.total}"></progress> '
        draw = self._output.update if self._is_shown else self._output.display
        draw({"text/plain": text, "text/html": bar + html.escape(text)}, raw=True)
        self._is_shown = True


class OnStandardError(Display):
    """A bar on a terminal, or else plain lines.

    A terminal that has gone away must not end a sweep, so failures to print are ignored.
    """

    def __init__(self) -> None:
        columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
        self._bar = Bar(*columns, console=Console(stderr=True), auto_refresh=False, transient=True)
        self._task = self._bar.add_task("")
        self._interactive = sys.stderr.isatty()
        self._started = self._printed_at = time.monotonic()
        self._printed: object = None

    def __enter__(self) -> Self:
        if self._interactive:
            self._bar.start()
        return self

    def __exit__(self, *details: object) -> None:
        if self._interactive:
            with contextlib.suppress(OSError):
                self._bar.stop()

    def notify(self, message: str) -> None:
        with contextlib.suppress(OSError):
            print(printable(message), file=sys.stderr, flush=True)

    def show(self, progress: Progress) -> None:
        remainder = progress.remainder()
        if self._interactive:
            self._bar.update(
                self._task, completed=progress.done, total=progress.total, description=remainder
            )
            with contextlib.suppress(OSError):
                self._bar.refresh()
            return
        now = time.monotonic()
        growth_s = (now - self._started) / _ELAPSED_PER_PAUSE
        pause_s = min(_FIRST_LINE_AFTER_S + growth_s, _LONGEST_BETWEEN_LINES_S)
        state = progress.done, progress.splits
        if state != self._printed and now - self._printed_at >= pause_s:
            self._printed_at, self._printed = now, state
            self.notify(f"{progress.done}/{progress.total} done, {remainder}")

    def finish(self, progress: Progress) -> None:
        for line in progress.split_lines():
            self.notify(line)
