"""One line on a terminal that says what a run is doing."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator

from pbcount.run.run import Activity, Watch

_QUIET_S = 1.5  # The line appears after this long. Sooner, it would flicker in quick runs.
_EVERY_S = 0.25  # Redrawing more often costs more writes, and less often looks stuck.
_ERASE = "\r\x1b[K"


def _write(text: str) -> None:
    """A terminal that has gone away must not end a count."""
    with contextlib.suppress(OSError):
        width = os.get_terminal_size(2).columns or 80
        os.write(2, (_ERASE + text[: width - 1]).encode())


def erase_activity() -> None:
    if sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        _write("")


def _in_the_foreground() -> bool:
    try:
        return os.tcgetpgrp(2) == os.getpgrp()
    except OSError:  # It is not our controlling terminal, so job control does not apply.
        return True


@contextlib.contextmanager
def activity_line() -> Iterator[Watch | None]:
    """Yield a function that draws the line, or None without a terminal. Erase the line at the end.

    The function also works in a forked child.
    """
    if not (sys.stderr and sys.stderr.isatty()) or os.environ.get("TERM") == "dumb":
        yield None
        return
    first_at = next_at = time.monotonic() + _QUIET_S

    def show(activity: Activity) -> None:
        nonlocal next_at
        if (now := time.monotonic()) >= next_at and _in_the_foreground():
            next_at = now + _EVERY_S
            _write(str(activity))

    try:
        yield show
    finally:
        if time.monotonic() >= first_at and _in_the_foreground():
            _write("")
