"""The grammar that all OPB dialects share: tokens to constraints, objectives and declarations."""

import math
import re
from fractions import Fraction

from pbcount.errors import InputError, excerpt
from pbcount.formats import numerals
from pbcount.formats.builder import Builder
from pbcount.formats.tokens import RELATIONS, SOFT, Kind, Token
from pbcount.formula import Constraint

_Term = tuple[int | Fraction, list[int]]
_OBJECTIVES = ("min", "max", "minimize", "maximize", "minimise", "maximise")


def _unexpected(token: Token, wanted: str) -> InputError:
    return InputError(f"expected {wanted}, found {excerpt(token.text)}", line=token.line)


def _label(token: Token) -> str:
    return token.text.rstrip(":").strip().lower() if token.kind is Kind.LABEL else ""


class Statements:
    """Gathers tokens into statements, and hands each finished one to the builder.

    Attributes:
        open: the tokens of the statement being read.
        unterminated: the number and the line of each constraint that had no semicolon.
    """

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.open: list[Token] = []
        self.unterminated: list[tuple[int, int]] = []
        self._relation_at: int | None = None
        self._joined_names: dict[str, int] = {}

    def take_line(self, tokens: list[Token]) -> None:
        for token in tokens:
            if token.kind is Kind.END:
                self._close(token)
                continue
            if _label(token) == "soft" and not self.open and len(tokens) <= 4:
                raise InputError(SOFT)
            if token.kind is Kind.RELATION:
                if self._relation_at is not None:
                    raise InputError("a constraint has a second relation: is a ';' missing?")
                self._close_one_line_objective(token)
                self._relation_at = len(self.open)
            self.open.append(token)
        if self._relation_at is not None and self.open[-1].kind is Kind.NUMBER:
            last = self.open[-1]
            self._close(last)
            self.unterminated.append((len(self.builder.constraints), last.line))

    def finish(self) -> None:
        if self.open:
            raise InputError(
                "the file ends in the middle of a statement: it looks cut off",
                line=self.open[-1].line,
            )
        for name, line in self._joined_names.items():
            if any(part in self.builder.numbers for part in re.split("[+-]", name)):
                raise InputError(
                    f"{excerpt(name)} may be one name or a sum: put spaces around the sign",
                    line=line,
                )
        if self._joined_names and self.builder.declared_variables != len(self.builder.numbers):
            name, line = next(iter(self._joined_names.items()))
            self.builder.warnings.append(f"line {line}: {excerpt(name)} is read as one name")

    def _close_one_line_objective(self, relation: Token) -> None:
        """An objective with no semicolon ends at its line's end, if a constraint is on the next."""
        if not self.open or _label(self.open[0]) not in _OBJECTIVES:
            return
        first = self.open[0].line
        rest = [token for token in self.open if token.line != first]
        if relation.line == first or any(token.line != relation.line for token in rest):
            raise InputError("the objective does not end with ';'", line=first)
        self._terms(self.open[1 : len(self.open) - len(rest)], constants=True)
        self.open = rest

    def _close(self, end: Token) -> None:
        tokens, relation_at = self.open, self._relation_at
        self.open, self._relation_at = [], None
        if not tokens:
            # The semicolon of a constraint may stand on a later line than its bound.
            if self.unterminated and self.unterminated[-1][0] == len(self.builder.constraints):
                self.unterminated.pop()
        elif relation_at is not None:
            start = 1 if tokens[0].kind is Kind.LABEL else 0
            bound = self._bound(tokens[relation_at + 1 :], end)
            self._add(self._terms(tokens[start:relation_at]), tokens[relation_at].text, bound)
        elif _label(tokens[0]) in _OBJECTIVES:
            self._terms(tokens[1:], constants=True)
        elif _label(tokens[0]) == "preserved":
            self.builder.show(self._names(tokens[1:]), end.line)
        elif tokens[0].text in ("int", "bin") and len(tokens) > 1:
            self._names(tokens[1:])
            if tokens[0].text == "int":
                self.builder.warnings.append(f"line {end.line}: 'int' variables are read as 0-1")
        else:
            self._terms(tokens[1:] if tokens[0].kind is Kind.LABEL else tokens)
            raise _unexpected(end, "a relation such as '>='")

    def _names(self, tokens: list[Token]) -> list[str]:
        for token in tokens:
            if token.kind not in (Kind.NAME, Kind.COMMA) or token.text.startswith("~"):
                raise _unexpected(token, "a variable")
        names = [token.text for token in tokens if token.kind is Kind.NAME]
        for name in names:
            self.builder.variable(name)
        return names

    def _bound(self, tokens: list[Token], end: Token) -> int | Fraction:
        signed = bool(tokens) and tokens[0].kind is Kind.SIGN
        number, *rest = tokens[signed:] or [end]
        if number.kind is not Kind.NUMBER:
            raise _unexpected(number, "a number after the relation")
        if rest:
            raise _unexpected(rest[0], "';' after the bound")
        return -self._number(number) if tokens[0].text == "-" else self._number(number)

    def _number(self, token: Token) -> int | Fraction:
        try:
            if token.text.isdigit():
                return numerals.integer(token.text)
            if "." not in token.text and not re.search("[eE][+-]", token.text):
                raise InputError(f"{excerpt(token.text)} may be a number or a term: write it out")
            return numerals.rational(token.text)
        except InputError as error:
            raise InputError(error.cause, line=token.line) from None

    def _literal(self, token: Token) -> int:
        name = token.text.removeprefix("~").lstrip()
        positive = not token.text.startswith("~")
        if re.fullmatch("x-[0-9]+", name):
            name, positive = "x" + name[2:], not positive
        elif name[0] != '"' and re.search("[+-]", re.sub(r"[\[{].*[\]}]", "", name)):
            self._joined_names.setdefault(name, token.line)
        number = self.builder.variable(name)
        return number if positive else -number

    def _terms(self, tokens: list[Token], constants: bool = False) -> list[_Term]:
        """Read `[signs] [number] [*] literal...`, again and again."""
        terms: list[_Term] = []
        kinds = [*(token.kind for token in tokens), Kind.END, Kind.END]
        at = 0
        while at < len(tokens):
            coefficient: int | Fraction = 1
            while kinds[at] is Kind.SIGN:
                coefficient *= -1 if tokens[at].text == "-" else 1
                at += 1
            explicit = kinds[at] is Kind.NUMBER
            if explicit:
                coefficient *= self._number(tokens[at])
                at += 2 if kinds[at + 1] is Kind.TIMES else 1
            factors = []
            while kinds[at] is Kind.NAME:
                factors.append(tokens[at])
                at += 2 if kinds[at + 1 : at + 3] == [Kind.TIMES, Kind.NAME] else 1
            if factors:
                self._check_factors(factors, explicit)
                terms.append((coefficient, [self._literal(token) for token in factors]))
            elif not (constants and explicit):
                if at < len(tokens):
                    raise _unexpected(tokens[at], "a variable")
                last = tokens[-1]
                raise InputError(f"expected a variable after {excerpt(last.text)}", line=last.line)
        return terms

    def _check_factors(self, factors: list[Token], explicit: bool) -> None:
        first = factors[0]
        if not explicit and first.text[0].isdigit():
            raise InputError(
                f"{excerpt(first.text)} may be a name or a term: put a '*' before the name",
                line=first.line,
            )
        # Prose, or another format's keywords, would otherwise pass for a product.
        if len(factors) > 1 and not explicit and first.line != factors[-1].line:
            raise _unexpected(first, "a constraint, or a comment that starts with '*'")
        if len(factors) > 1 and not explicit and not re.fullmatch(r"~?x-?[0-9]+", first.text):
            raise InputError(
                f"no sign joins {excerpt(first.text)} and {excerpt(factors[1].text)}: "
                "a product of names needs a coefficient",
                line=first.line,
            )
        if len(factors) > 1 and re.fullmatch(r'[^"]{2,}[+-][0-9]+', first.text.lstrip("~")):
            raise InputError(
                f"{excerpt(first.text)} may be one name or a sum: put spaces around the sign",
                line=first.line,
            )

    def _add(self, terms: list[_Term], relation: str, bound: int | Fraction) -> None:
        scale = math.lcm(bound.denominator, *(coefficient.denominator for coefficient, _ in terms))
        self.builder.constraints.append(
            Constraint(
                tuple(int(coefficient * scale) for coefficient, _ in terms),
                tuple(self.builder.product(factors) for _, factors in terms),
                RELATIONS[relation],
                int(bound * scale),
            )
        )
