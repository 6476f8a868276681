"""The interface of a question, from which its command, its function and its method are built."""

import abc
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from pbcount.model.formula import Formula
from pbcount.run.result import Outcome
from pbcount.run.run import Run

Value = TypeVar("Value", covariant=True)


def parameter(default: Any, help: str, *flags: str, is_positional: bool = False) -> Any:
    """Declares a field of a question, which is then a command's option and a function's argument.

    Args:
        flags: the option's spellings, if `--name` is not enough.
        is_positional: Python callers may give it without its name.
    """
    metadata = {"help": help, "flags": flags, "is_positional": is_positional}
    return field(default=default, metadata=metadata)


class PlainText(NamedTuple):
    content: str

    def text(self) -> str:
        return self.content


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Question(abc.ABC, Generic[Value]):
    """Something to ask of a formula. A subclass is a frozen dataclass of `parameter` fields.

    Its docstring is the command's help, and the function's. What follows a form feed is for Python
    alone. The formula that its methods get already has the options' projection and weights.

    Attributes:
        counts: whether the counting options concern it.
        is_table: its outcomes' answers are tables, to be written one after another.
    """

    counts: ClassVar[bool] = True
    is_table: ClassVar[bool] = False

    @abc.abstractmethod
    def value(self, run: Run, formula: Formula) -> Value:
        """The answer as a Python caller gets it."""

    def outcome(self, run: Run, formula: Formula) -> Outcome:
        """The answer as a command or a sweep gets it, perhaps from another process.

        Long numbers become text here, since that is work which belongs under the run's limits.
        """
        return Outcome(answer=PlainText(f"{self.value(run, formula)}\n"))

    def outcome_for_file(self, run: Run, data: bytes, source: str) -> Outcome:
        return self.outcome(run, run.parse(data, source))

    def default_timeout_s(self) -> float | None:
        """The time limit if the caller gives none."""
        return None
