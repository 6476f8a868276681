"""What the latest sweep set out to do and how far it is, for `pbcount status`.

This is only a notice. Resuming goes by the rows alone.
"""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from pbcount.errors import printable
from pbcount.limits import format_duration
from pbcount.store.parts import store_file

_FILE = "_progress.json"
_MOST_SPLITS_IN_A_LINE = 3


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


def write_progress(folder: Path, progress: Progress) -> None:
    content = json.dumps(asdict(progress)).encode()
    store_file(folder / _FILE, content, sync=False)


def read_progress(folder: Path) -> Progress | None:
    try:
        return Progress(**json.loads((folder / _FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
