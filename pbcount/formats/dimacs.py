"""DIMACS CNF, with the model counting competition's weight and show lines."""

import re

from pbcount.errors import InputError, excerpt
from pbcount.formats import directives, numerals
from pbcount.formats.builder import NUMBERED, Builder
from pbcount.formula import Constraint, Formula

_HEADER = re.compile(r"\s*p\s+\w*cnf\s+[+-]?[0-9]", re.IGNORECASE)
_TASKS = ("mc", "wmc", "pmc", "pwmc", "wpmc")


def looks_like_dimacs(lines: list[str]) -> bool:
    first = next((line for line in lines if line.lstrip()[:1] not in ("", "c", "C")), "")
    return bool(_HEADER.match(first))


class _Literals(dict[str, int]):
    def __init__(self, builder: Builder) -> None:
        self.builder = builder

    def __missing__(self, word: str) -> int:
        if not numerals.INTEGER.fullmatch(word):
            raise InputError(f"expected a literal, found {excerpt(word)}")
        name, positive = directives.literal_name(word)
        if name != "x0" and not NUMBERED.fullmatch(name):
            raise InputError(f"the variable number {excerpt(word)} is too large")
        number = 0 if name == "x0" else self.builder.variable(name)
        self[word] = number if positive else -number
        return self[word]


class _Reader:
    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.literals = _Literals(builder)
        self.open_clause: list[int] = []
        self.open_line = 0
        self.task = ""
        self.kind = ""

    def take(self, words: list[str], line: int) -> None:
        first = words[0].lower()
        if first.startswith("c"):
            if first == "c":
                self._take_comment(words[1:], line)
        elif first == "p":
            self._take_header(words)
        elif first == "vp":
            directives.read_projection(words[1:], self.builder, line)
        elif first == "w":
            self._take_old_weight(words[1:], line)
        elif first.startswith("x"):
            *literals, end = map(self.literals.__getitem__, " ".join(words)[1:].split() or ["1"])
            if end or 0 in literals:
                raise InputError("an xor clause must end with its only 0")
            self.builder.parity(literals, odd=True)
        else:
            self._take_literals(words, line)

    def _take_header(self, words: list[str]) -> None:
        if self.kind:
            raise InputError("there is a second header")
        self.kind = words[1].lower()
        if self.kind == "wcnf":
            raise InputError("'p wcnf' usually means MaxSAT: for weights use 'p cnf', 'c p weight'")
        if self.kind not in ("cnf", "pcnf") or len(words) not in (4, 4 + (self.kind == "pcnf")):
            raise InputError("the header must be 'p cnf VARIABLES CLAUSES'")
        self.builder.declare(words[2], words[3])

    def _take_comment(self, words: list[str], line: int) -> None:
        start = [word.lower() for word in words[:2]]
        if start == ["p", "weight"]:
            directives.read_weight(words[2:], self.builder, line)
        elif start == ["p", "show"]:
            directives.read_projection(words[2:], self.builder, line)
        elif len(start) == 2 and start[0] == "ind" and numerals.INTEGER.fullmatch(start[1]):
            directives.read_projection(words[1:], self.builder, line)
        elif len(words) == 2 and start[0] == "t" and start[1] in _TASKS:
            self.task = start[1]

    def _take_old_weight(self, words: list[str], line: int) -> None:
        if words[1:] == ["-1"]:
            raise InputError("a weight of -1 means 'unweighted' to some tools: use 'c p weight'")
        directives.read_weight(words, self.builder, line)

    def _take_literals(self, words: list[str], line: int) -> None:
        self.open_line = line
        for literal in map(self.literals.__getitem__, words):
            if literal:
                self.open_clause.append(literal)
                continue
            literals = tuple(self.open_clause)
            self.builder.constraints.append(Constraint((1,) * len(literals), literals, ">=", 1))
            self.open_clause.clear()

    def finish(self) -> Formula:
        if self.open_clause:
            raise InputError(
                "the last clause has no closing 0: the file looks cut off", line=self.open_line
            )
        formula = self.builder.finish()
        if self.task and formula.weights and "w" not in self.task:
            formula.warnings.append(f"the task is {self.task}, yet there are weights: using them")
        if self.task and formula.projection is not None and "p" not in self.task:
            formula.warnings.append(f"the task is {self.task}, yet there is a projection: using it")
        if "p" in self.task and formula.projection is None:
            formula.warnings.append(f"the task is {self.task}, yet no line shows any variable")
        return formula


def read(lines: list[str], builder: Builder) -> Formula:
    reader = _Reader(builder)
    for number, line in enumerate(lines, 1):
        words = line.split()
        if words == ["%"]:  # SATLIB's files end with "%" and "0".
            if " ".join(lines[number:]).split() not in ([], ["0"]):
                raise InputError("there is more after the closing '%'", line=number)
            break
        try:
            if words:
                reader.take(words, number)
        except InputError as error:
            raise InputError(error.cause, line=number) from None
    return reader.finish()
