"""The errors that pbcount raises on purpose. Each one's text is fit to show a user."""

import itertools
from collections.abc import Collection


class PbcountError(Exception):
    """The base of all of pbcount's own errors."""


class InputError(PbcountError, ValueError):
    """A file or a formula that cannot be read for certain."""

    def __init__(self, cause: str, source: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, source, line)
        self.cause = cause
        self.source = source
        self.line = line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.source, self.line) if part is not None)
        return f"{place}: {self.cause}" if place else self.cause


class UsageError(PbcountError, ValueError):
    """An option or an argument that makes no sense."""


class LimitError(PbcountError):
    """The count was stopped by its time limit, or ran out of memory."""


class TimeLimitError(LimitError):
    """The count was stopped by its time limit."""


class MemoryLimitError(LimitError):
    """The count ran out of memory."""


def excerpt(text: str, width: int = 40) -> str:
    """Quote a piece of a user's file, short and with control characters escaped."""
    return repr(text if len(text) <= width else text[:width] + "...")


def listing(names: Collection[str], most: int = 10) -> str:
    """Quote the first few of a user's names, and say how many more there are."""
    shown = ", ".join(map(excerpt, itertools.islice(names, most)))
    return shown + f" and {len(names) - most:,} more" * (len(names) > most)


def as_cell(text: str) -> str:
    """Text for a CSV file. A spreadsheet would run text that starts like a formula."""
    return "'" * text.lstrip().startswith(("=", "+", "-", "@")) + printable(text)


def printable(text: str) -> str:
    """Text from a user's file, with anything that could steer a terminal escaped."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
