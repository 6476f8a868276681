"""Finds the count in another counter's output: `s mc N`, or the counting competition's lines."""

import re
from fractions import Fraction

from pbcount.exact import parse_integer
from pbcount.sweep.capped import Facts
from pbcount.sweep.counting import count_facts

_LONGEST_LINE = 16 << 20
_COUNT_LINE = re.compile(
    r"(?:s\s+(?:mc|wmc|pmc|pwmc)|c\s+s\s+(?P<how>(?:exact|approx)\s+\S+\s+\S+))\s+"
    r"(?P<sign>-?)(?P<whole>[0-9]+)"
    r"(?:/(?P<below>0*[1-9][0-9]*)|(?P<places>\.[0-9]*)?(?:[eE](?P<power>[+-]?[0-9]{1,6}))?)"
)


class AnswerReader:
    """Takes output in pieces, and keeps only the last line of each kind."""

    def __init__(self) -> None:
        self._open_line = bytearray()
        self._count: re.Match[str] | None = None
        self._satisfiable: bool | None = None

    def feed(self, chunk: bytes) -> None:
        first, *others = chunk.split(b"\n")
        self._extend(first)
        for piece in others:
            if len(self._open_line) <= _LONGEST_LINE:
                self._take(self._open_line.decode(errors="replace").strip())
            self._open_line = bytearray(piece)

    def facts(self) -> Facts | None:
        """None if there was no count. A count that was printed as a float is marked as inexact."""
        match = self._count
        if match is None:
            return {**count_facts(0), "satisfiable": False} if self._satisfiable is False else None
        places = (match["places"] or ".")[1:]
        value = Fraction(
            parse_integer(match["sign"] + match["whole"] + places),
            parse_integer(match["below"] or "1"),
        ) * Fraction(10) ** (int(match["power"] or 0) - len(places))
        declared_exact = (match["how"] or "exact arb").split()[:2] == ["exact", "arb"]
        exact = declared_exact and not match["places"] and not match["power"]
        count = value if match["below"] or value.denominator != 1 else value.numerator
        return {**count_facts(count, exact), "satisfiable": True if count else self._satisfiable}

    def _extend(self, piece: bytes) -> None:
        if len(self._open_line) <= _LONGEST_LINE:
            self._open_line += piece

    def _take(self, line: str) -> None:
        if line in ("s SATISFIABLE", "s UNSATISFIABLE"):
            self._satisfiable = line == "s SATISFIABLE"
        elif match := _COUNT_LINE.fullmatch(line):
            self._count = match
