"""Which stored results `--retry` asks to run again."""

import re
from collections.abc import Iterable

from pbcount.errors import UsageError
from pbcount.run.status import Status
from pbcount.support.text import did_you_mean
from pbcount.version import __version__

EARLIER = "earlier"  # Beside the statuses: whatever an earlier release has stored.


def parse_retry(words: str | Iterable[str]) -> frozenset[str]:
    found = frozenset(words.replace(",", " ").split() if isinstance(words, str) else words)
    known = [*map(str, Status), EARLIER]
    for word in found.difference(known):
        raise UsageError(f"retry: unknown status {word!r}: {did_you_mean(word, known)}")
    return found


def is_outdated(version: str | None, retry: frozenset[str]) -> bool:
    """Whether what this release has stored is to be replaced. Old tables do not name theirs."""
    return EARLIER in retry and _numbers(version or "") < _numbers(__version__)


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall("[0-9]+", version)[:3]]
