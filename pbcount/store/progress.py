"""What the latest sweep set out to do and how far it is, for `pbcount status`.

This is only a notice. Resuming goes by the rows alone.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from pbcount.limits import format_duration
from pbcount.store.parts import store_file

_FILE = "_progress.json"


@dataclass(frozen=True)
class Progress:
    command: str
    total: int
    done: int
    running: int = 0
    remaining_s: float | None = None

    def remainder(self) -> str:
        if self.remaining_s is None:
            return f"{self.running} running"
        return f"{self.running} running, about {format_duration(self.remaining_s)} left"


def write_progress(folder: Path, progress: Progress) -> None:
    content = json.dumps(asdict(progress)).encode()
    store_file(folder / _FILE, content, sync=False)


def read_progress(folder: Path) -> Progress | None:
    try:
        return Progress(**json.loads((folder / _FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
