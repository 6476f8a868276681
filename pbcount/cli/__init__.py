"""The `pbcount` command. Each subcommand imports what it needs only when it runs."""

import gc
import io
import os
import signal
import sys

from pbcount.errors import LimitError, PbcountError, UsageError
from pbcount.support.memory import paused_collector
from pbcount.support.text import printable

EXIT_BAD_INPUT = 1
EXIT_BAD_USAGE = 2
EXIT_LIMIT = 3

# The flags of Yang and Meel's counter that have no effect here, and all of its flags.
WITHOUT_EFFECT = {
    "ch": "clustering heuristic",
    "cv": "cluster variable order",
    "dv": "diagram variable order",
    "rs": "random seed",
    "vl": "verbosity level",
}
AUTHORS_FLAGS = [f"--{flag}" for flag in ("cf", "wf", "pp", "cc", *WITHOUT_EFFECT)]


def _dispatch() -> None:
    first = sys.argv[1] if len(sys.argv) > 1 else ""
    if first.partition("=")[0] in AUTHORS_FLAGS:
        from pbcount.cli.drop_in import run

        run(sys.argv[1:])
    else:
        with paused_collector():
            from pbcount.cli.app import make_app

            app = make_app(first)
            gc.freeze()  # Collecting among modules only slows the start and the exit.
        app(prog_name="pbcount")


def main() -> None:
    """Whatever goes wrong on purpose ends as one line and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # The locale may not spell every name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            _dispatch()
        finally:
            sys.stdout.flush()
    except PbcountError as error:
        print(f"pbcount: error: {printable(str(error))}", file=sys.stderr)
        if isinstance(error, UsageError):
            sys.exit(EXIT_BAD_USAGE)
        sys.exit(EXIT_LIMIT if isinstance(error, LimitError) else EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            place = f"{error.filename}: " if error.filename else ""
            print(f"pbcount: error: {printable(place)}{error.strerror or error}", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or the exit would try to flush it again.
        sys.exit(EXIT_BAD_INPUT)
