"""Finds the count in another counter's output: `s mc N`, or the counting competition's lines."""

import re

from pbcount.exact import Number, parse_printed
from pbcount.result import Outcome

_LONGEST_LINE = 16 << 20
_COUNT_LINE = re.compile(
    r"(?:s\s+(?:mc|wmc|pmc|pwmc)|c\s+s\s+(exact|approx)\s+(\S+)\s+\S+)\s+(\S+)"
)


class AnswerReader:
    """Takes output in pieces, and keeps only the last line of each kind."""

    def __init__(self) -> None:
        self._open_line = bytearray()
        self._count: tuple[Number, bool] | None = None
        self._satisfiable: bool | None = None

    def feed(self, chunk: bytes) -> None:
        first, *others = chunk.split(b"\n")
        self._extend(first)
        for piece in others:
            if len(self._open_line) <= _LONGEST_LINE:
                self._take(self._open_line.decode(errors="replace").strip())
            self._open_line = bytearray(piece)

    def facts(self) -> Outcome | None:
        """None if there was no count. A count that was printed as a float is marked as inexact."""
        if self._count is None:
            unsatisfiable = Outcome.of_count(0) | Outcome(satisfiable=False)
            return unsatisfiable if self._satisfiable is False else None
        count, exact = self._count
        satisfiable = True if count else self._satisfiable
        return Outcome.of_count(count, exact) | Outcome(satisfiable=satisfiable)

    def _extend(self, piece: bytes) -> None:
        if len(self._open_line) <= _LONGEST_LINE:
            self._open_line += piece

    def _take(self, line: str) -> None:
        if line in ("s SATISFIABLE", "s UNSATISFIABLE"):
            self._satisfiable = line == "s SATISFIABLE"
        elif (match := _COUNT_LINE.fullmatch(line)) and (printed := parse_printed(match[3])):
            claims_exactness = match.group(1, 2) in ((None, None), ("exact", "arb"))
            self._count = (printed[0], printed[1] and claims_exactness)
