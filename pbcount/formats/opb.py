"""Reads OPB, the format of the pseudo-Boolean competitions, in all its dialects.

Most lines of a large file hold one constraint in strict form, such as `+2 x1 -3 ~x2 >= 1 ;`. A fast
path in C++ reads those (native/src/formats/strict_lines.cpp). Comments go to directives.py, and
every other line goes through the tokenizer (tokens.py) and the full grammar (statements.py). The
fast path must give the same constraint as the full grammar would. It is tried only when no
statement and no `/* */` comment is open.
"""

import re
from functools import partial

from pbcount.errors import InputError
from pbcount.formats import directives
from pbcount.formats.builder import Builder
from pbcount.formats.foreign import NOT_READ
from pbcount.formats.statements import Statements
from pbcount.formats.tokens import PLAIN_NAME, RELATIONS, Tokenizer
from pbcount.model.formula import Constraint, Formula
from pbcount.native.core import StrictLines
from pbcount.support.checks import paced

_SIGN_OF_OPB = re.compile(r"[<>=≥≤≠;]|^\s*\*")


def _plain_literal(builder: Builder, word: str) -> int | None:
    """The literal for `name` or `~name`, or None if the word needs the full grammar."""
    name = word.removeprefix("~")
    if not name.isidentifier() and not PLAIN_NAME.fullmatch(name):
        return None
    return builder.variable(name) if len(name) == len(word) else -builder.variable(name)


def _take_other_line(line: str, number: int, tokenizer: Tokenizer, statements: Statements) -> None:
    """Read a line that the fast path did not: a comment, a header, a weight or statements."""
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
    read_strict = StrictLines(partial(_plain_literal, builder), RELATIONS.get).read
    add, new = builder.constraints.append, tuple.__new__
    between_statements = True
    number = 0
    try:
        for number, line in enumerate(paced(lines, builder.check), 1):
            if between_statements and (fields := read_strict(line)):
                add(new(Constraint, fields))
                continue
            _take_other_line(line, number, tokenizer, statements)
            between_statements = not statements.open and tokenizer.comment_line is None
    except InputError as error:
        began = builder.constraints or builder.declared_variables is not None
        if not began and not any(map(_SIGN_OF_OPB.search, lines[number - 1 :])):
            raise InputError(f"{NOT_READ} ({error.cause})", line=error.line or number) from None
        raise InputError(error.cause, line=error.line or number) from None
    if tokenizer.comment_line is not None:
        raise InputError("this '/*' comment never ends", line=tokenizer.comment_line)
    statements.finish()
    _refuse_if_cut_off(statements)
    return builder.finish()


def _refuse_if_cut_off(statements: Statements) -> None:
    """Refuse a file that has too few constraints, of which only the last lacks its semicolon.

    The file may have been truncated within that constraint's bound.
    """
    found, declared = len(statements.builder.constraints), statements.builder.declared_constraints
    if len(statements.unterminated) == 1 and declared is not None and found < declared:
        position, line = statements.unterminated[0]
        if position == found:
            raise InputError(
                f"the last constraint has no ';', and only {found} of the {declared} declared "
                "constraints are here: the file looks cut off",
                line=line,
            )
