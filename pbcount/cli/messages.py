"""Lines for standard error. This does not import typer, which the authors' flags do without."""

import sys

from pbcount.support.text import printable


def remark(message: str) -> None:
    print(f"pbcount: {printable(message)}", file=sys.stderr)


def warn(message: str) -> None:
    remark(f"warning: {message}")
