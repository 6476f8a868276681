"""Finds the count in another counter's output. docs/sweeps.md lists the lines that are read."""

import decimal
import re
from dataclasses import replace
from typing import NamedTuple

from pbcount.run.result import ESTIMATE_WARNING, Outcome
from pbcount.support.number_text import Number, parse_printed

_LONGEST_LINE = 16 << 20
_COMPETITION = re.compile(r"c\s+s\s+(exact|approx)\s+(\S+)\s+(\S+)\s+(\S+)")
_PLAIN = re.compile(r"s\s+(?:(?:mc|wmc|pmc|pwmc)\s+)?(\S+)")  # d4 leaves the type out.
_APPROXMC = re.compile(r"c\s+(?:o\s+)?\[appmc\]\s+Number of solutions is")
_SHARPSAT = "# solutions"  # The count is on the next line.
_LOG10 = re.compile(r"[+-]?[0-9]{1,6}(?:\.([0-9]*))?")
_PLACES_OF_A_COUNT = 10  # A logarithm with fewer gives less than the nine digits of a double.


class _Answer(NamedTuple):
    value: Number
    exact: bool
    rough: bool = False


class AnswerReader:
    """Takes output in pieces. With a `pattern`, its group is the count, and no other line is."""

    def __init__(self, pattern: str | None = None) -> None:
        self._pattern = None if pattern is None else re.compile(pattern)
        self._open_line = bytearray()
        self._last_line = ""
        self._answer: _Answer | None = None
        self._is_estimate = False
        self._qualified_count: Number | None = None
        self._satisfiable: bool | None = None

    def feed(self, chunk: bytes) -> None:
        first, *others = chunk.split(b"\n")
        self._extend(first)
        for piece in others:
            if len(self._open_line) <= _LONGEST_LINE:
                self._take(self._open_line.decode(errors="replace").strip())
            self._open_line = bytearray(piece)

    def facts(self) -> Outcome | None:
        """None if there was no count. A float, a logarithm and an estimate are not exact."""
        if self._answer is None:
            unsatisfiable = replace(Outcome.of_count(0), satisfiable=False)
            return unsatisfiable if self._satisfiable is False else None
        count, exact, rough = self._answer
        rough = rough or self._is_estimate
        return replace(
            Outcome.of_count(count, exact and not rough),
            satisfiable=True if count else self._satisfiable,
            warnings=(ESTIMATE_WARNING,) if rough else None,
        )

    def _extend(self, piece: bytes) -> None:
        if len(self._open_line) <= _LONGEST_LINE:
            self._open_line += piece

    def _take(self, line: str) -> None:
        follows_title, self._last_line = self._last_line == _SHARPSAT, line[:80]
        answer = None
        if line in ("s SATISFIABLE", "s UNSATISFIABLE"):
            self._satisfiable = line == "s SATISFIABLE"
        elif _APPROXMC.match(line):
            self._is_estimate = True
        elif match := _COMPETITION.fullmatch(line):
            claim, precision, notation, text = match.groups()
            self._is_estimate |= claim == "approx"
            answer = _power(text, notation) if "log10" in notation else _number(text)
            if answer and precision != "arb":
                answer, self._qualified_count = answer._replace(exact=False), answer.value
        elif match := _PLAIN.fullmatch(line):
            answer = _number(match[1])
            if answer and answer.value == self._qualified_count:  # The same double once more.
                answer = None
        elif follows_title:
            answer = _number(line)
        if self._pattern:
            match = self._pattern.search(line)
            answer = _number(match[1] or "") if match else None
        # A counter may repeat its exact answer in a rounded form.
        if answer and (answer.exact or not (self._answer and self._answer.exact)):
            self._answer = answer


def _number(text: str) -> _Answer | None:
    printed = parse_printed(text)
    return _Answer(*printed) if printed else None


def _power(log10: str, notation: str) -> _Answer | None:
    if log10.lower() == "-inf":
        return _Answer(0, False)
    if not (match := _LOG10.fullmatch(log10)):
        return None
    power = decimal.Context(prec=15).power(10, decimal.Decimal(log10))
    answer = _number(f"{'-' * notation.startswith('neg')}{power:e}")
    rough = len(match[1] or "") < _PLACES_OF_A_COUNT
    return answer and _Answer(answer.value, False, rough)
