"""Any question as a command: a file and limits go in, and the answer's text comes out."""

import sys
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from pbcount import formats
from pbcount.cli.activity import activity_line
from pbcount.cli.common import counting_options, given, keyword, local_path, with_keywords
from pbcount.cli.messages import warn
from pbcount.errors import InputError, LimitError, PbcountError
from pbcount.questions import Question
from pbcount.run.options import Options
from pbcount.run.result import Outcome
from pbcount.run.run import Report
from pbcount.run.status import Status
from pbcount.runner.asking import ask
from pbcount.runner.request import Request
from pbcount.support.units import parse_bytes, parse_seconds

File = Annotated[
    str, typer.Argument(metavar="FILE", help="A formula in any dialect, or - for standard input.")
]
Timeout = Annotated[
    str | None, typer.Option(metavar="SECONDS", help="Give up after this long: 10, 5m, 1h.")
]
Memory = Annotated[
    str | None, typer.Option(metavar="SIZE", help="Use no more memory than this: 4GiB.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        "-o",
        callback=local_path,
        help="Where to write. A table may be .csv or .parquet.  [default: standard output]",
    ),
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, with timings. Counts are text.")
]


def request_for(
    file: str, question: Question, options: Options, timeout: str | None, memory: str | None
) -> Request:
    timeout_s = None if timeout is None else parse_seconds(timeout)
    memory_bytes = None if memory is None else parse_bytes(memory)
    data, name = formats.read_argument(file)
    return Request(data, name, options, question, timeout_s=timeout_s, memory_bytes=memory_bytes)


def ask_watched(request: Request, hear: Report | None = None) -> Outcome:
    with activity_line() as watch:
        return ask(request, watch, hear)


def ask_file(file: str, request: Request, hear: Report | None = None) -> Outcome:
    """An answer, or the limit that was reached. Anything else raises."""
    outcome = ask_watched(request, hear)
    for warning in outcome.warnings or ():
        warn(f"{file}: {warning}")
    if outcome.status == Status.INVALID:
        raise InputError(str(outcome.error))
    if outcome.status == Status.CRASHED:
        raise PbcountError(outcome.error)
    return outcome


def command_for(kind: type[Question]) -> Callable[..., None]:
    """The question's docstring is the help, and its fields are options."""

    def command(
        file: File, out: Out = None, timeout: Timeout = None, memory: Memory = None, **rest: Any
    ) -> None:
        question = kind(**given({own.name: rest.pop(own.name) for own in fields(kind)}))
        options = Options(**given(rest))
        request = request_for(file, question, options, timeout, memory)
        if kind.is_table:
            from pbcount.cli.table_output import ask_for_table

            ask_for_table(request, out, partial(ask_file, file))
            return
        outcome = ask_file(file, request)
        if outcome.answer is None:
            raise LimitError(outcome.error)
        if out is None:
            sys.stdout.write(outcome.answer.text())
        else:
            out.write_text(outcome.answer.text(), encoding="utf-8")

    command.__doc__ = kind.__doc__
    options = [
        keyword(
            f.name,
            f.type,
            typer.Option(*f.metadata.get("flags", ()), help=f.metadata["help"], metavar="N"),
        )
        for f in fields(kind)
    ]
    return with_keywords(command, options + (counting_options() if kind.counts else []))
