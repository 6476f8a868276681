"""Messages on standard error. This avoids importing typer, which drop_in.py does not need."""

import sys

from pbcount.support.text import printable


def remark(message: str) -> None:
    print(f"pbcount: {printable(message)}", file=sys.stderr)


def warn(message: str) -> None:
    remark(f"warning: {message}")
