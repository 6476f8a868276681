"""Lines for standard error. This does not import typer, which the authors' flags do without."""

import sys

from pbcount.errors import printable


def warn(message: str) -> None:
    print(f"pbcount: warning: {printable(message)}", file=sys.stderr)
