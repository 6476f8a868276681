"""The errors that pbcount raises on purpose. Each one's text is fit to show a user."""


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
