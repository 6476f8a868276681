"""OPB in all its dialects, line by line.

A line that holds one constraint in strict form is read with `split` and two dictionaries. Every
other line goes through the tokenizer and the full grammar, which would read it the same way.
"""

from pbcount.errors import InputError
from pbcount.formats import directives, numerals
from pbcount.formats.builder import Builder
from pbcount.formats.statements import Statements
from pbcount.formats.tokens import PLAIN_NAME, RELATIONS, Tokenizer
from pbcount.formula import Constraint, Formula


class _Integers(dict[str, int]):
    def __missing__(self, word: str) -> int:
        if not numerals.INTEGER.fullmatch(word):
            raise KeyError(word)
        value = self[word] = numerals.integer(word)
        return value


class _Literals(dict[str, int]):
    def __init__(self, builder: Builder) -> None:
        self.builder = builder

    def __missing__(self, word: str) -> int:
        name = word.removeprefix("~")
        if not (name.isidentifier() and name.isascii()) and not PLAIN_NAME.fullmatch(name):
            raise KeyError(word)
        number = self.builder.variable(name)
        literal = self[word] = number if len(name) == len(word) else -number
        return literal


def _take_other_line(line: str, number: int, tokenizer: Tokenizer, statements: Statements) -> None:
    builder, text = statements.builder, line.strip()
    if tokenizer.comment_line is None:
        if text.startswith("*"):
            directives.read_comment(text[1:], builder, number)
            return
        if text.startswith("#") and directives.read_header(text, builder):
            tokenizer.p2d = True
            return
        if text.startswith("w") and not statements.open:
            keyword, *words = text.removesuffix(";").split()
            if keyword == "w" and directives.is_weight(words):
                directives.read_weight(words, builder, number)
                return
    statements.take_line(tokenizer.split(text, number))


def read(lines: list[str], builder: Builder) -> Formula:
    tokenizer, statements = Tokenizer(), Statements(builder)
    integer, literal = _Integers().__getitem__, _Literals(builder).__getitem__
    add, new = builder.constraints.append, tuple.__new__
    between_statements = True
    number = 0
    try:
        for number, line in enumerate(lines, 1):
            body, semicolon, rest = line.partition(";")
            if semicolon and between_statements and (not rest or rest.isspace()):
                words = body.split()
                if words and not len(words) & 1:
                    try:
                        relation, bound = RELATIONS[words[-2]], integer(words[-1])
                        coefficients = tuple(map(integer, words[0:-2:2]))
                        literals = tuple(map(literal, words[1:-2:2]))
                    except KeyError:
                        pass
                    else:
                        add(new(Constraint, (coefficients, literals, relation, bound)))
                        continue
            _take_other_line(line, number, tokenizer, statements)
            between_statements = not statements.open and tokenizer.comment_line is None
    except InputError as error:
        raise InputError(error.cause, line=error.line or number) from None
    if tokenizer.comment_line is not None:
        raise InputError("this '/*' comment never ends", line=tokenizer.comment_line)
    statements.finish()
    _refuse_if_cut_off(statements)
    return builder.finish()


def _refuse_if_cut_off(statements: Statements) -> None:
    found, declared = len(statements.builder.constraints), statements.builder.declared_constraints
    if len(statements.unterminated) == 1 and declared is not None and found < declared:
        position, line = statements.unterminated[0]
        if position == found:
            raise InputError(
                f"the last constraint has no ';', and only {found} of the {declared} declared "
                "constraints are here: the file looks cut off",
                line=line,
            )
