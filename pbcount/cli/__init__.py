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

# The flags of Yang and Meel's counter that are accepted but have no effect here.
WITHOUT_EFFECT = {
    "ch": "clustering heuristic",
    "cv": "cluster variable order",
    "dv": "diagram variable order",
    "rs": "random seed",
    "vl": "verbosity level",
}
# All flags of that counter. A command line that starts with one is handled by drop_in.py.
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
            gc.freeze()  # Spares the garbage collector from scanning the imported modules.
        app(prog_name="pbcount")


def main() -> None:
    """Run the command. An expected error becomes one line on standard error and an exit code."""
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
        # Python flushes standard output again when it exits, which must not fail a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        sys.exit(EXIT_BAD_INPUT)
