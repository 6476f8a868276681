"""What the latest sweep set out to do and how far it is, for `pbcount status`.

This is only a notice. Resuming goes by the rows alone.
"""

import json
import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from pbcount.support.files import replace_file
from pbcount.support.text import printable
from pbcount.support.units import format_duration

_FILE = "_progress.json"
_MOST_SPLITS_IN_A_LINE = 3
_NEWS_EVERY_S = 2.0
_FORECAST_EVERY_S = 30.0  # When nothing but the remaining time has changed.


@dataclass(frozen=True)
class Progress:
    command: str
    total: int
    done: int
    running: int = 0
    remaining_s: float | None = None
    splits: dict[str, str] = field(default_factory=dict)  # How far each split count is.

    def remainder(self) -> str:
        words = [f"{self.running} running"]
        if self.remaining_s is not None and not self.splits:
            words.append(f"about {format_duration(self.remaining_s)} left")
        shown = list(self.splits.items())[:_MOST_SPLITS_IN_A_LINE]
        words += [f"{printable(label)} at {state.partition(',')[0]}" for label, state in shown]
        if more := len(self.splits) - len(shown):
            words.append(f"and {more} more split counts")
        return ", ".join(words)

    def split_lines(self) -> list[str]:
        return [printable(f"split {label}: {state}") for label, state in self.splits.items()]


class ProgressFile:
    """The file is only a notice. So it is written seldom, and a failure never ends the sweep."""

    def __init__(self, folder: Path, notify: Callable[[str], None]) -> None:
        self._path = folder / _FILE
        self._notify = notify
        self._stored: Progress | None = None
        self._tried_at = -math.inf
        self._has_failed = False

    def write(self, progress: Progress, at_once: bool = False) -> None:
        has_news = self._stored != replace(progress, remaining_s=None)
        pause_s = _NEWS_EVERY_S if has_news else _FORECAST_EVERY_S
        if not at_once and time.monotonic() - self._tried_at < pause_s:
            return
        self._tried_at = time.monotonic()
        try:
            content = json.dumps(asdict(progress)).encode()
            replace_file(self._path, content, sync=False, is_patient=at_once)
            self._stored = replace(progress, remaining_s=None)
        except OSError as error:
            if not self._has_failed:
                self._notify(
                    f"warning: cannot write {self._path} ({error.strerror}), "
                    "so 'pbcount status' may lag behind"
                )
            self._has_failed = True


def read_progress(folder: Path) -> Progress | None:
    try:
        return Progress(**json.loads((folder / _FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
