"""Runs a sweep for the Python API, with the driver in a child process.

Ray can be set up only once in a process, and reads its settings when it is imported. Running the
driver as `python -m pbcount.sweep.detached` keeps our Ray out of the caller's process, which is
free to have one of its own.

The child reads a pickled `SweepRequest` from its standard input, and writes pickled events to its
standard output. An event is a call of a `Display` method, an exception for the caller to raise, or
None for the end. When the caller dies, the child gets SIGTERM, saves its results and stops.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from typing import IO

from pbcount.errors import PbcountError
from pbcount.runner.capped import describe_exit, die_with_parent
from pbcount.store.progress import Progress
from pbcount.sweep.display import Display
from pbcount.sweep.driver import Stopped
from pbcount.sweep.request import SweepRequest


def carry_out(request: SweepRequest, display: Display) -> None:
    """Run the sweep in a child. After an interrupt, wait until it has saved its finished runs."""
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
    # The child gets its own process session, so Ray does not receive the caller's interrupts.
    with tempfile.TemporaryFile() as log, tempfile.TemporaryFile() as given:
        pickle.dump(request, given)
        given.seek(0)
        with subprocess.Popen(
            command, stdin=given, stdout=subprocess.PIPE, stderr=log, start_new_session=True
        ) as driver:
            assert driver.stdout
            try:
                with display:
                    _follow(driver.stdout, display)
            except BaseException as error:
                driver.terminate()
                driver.stdout.read()
                driver.wait()
                if isinstance(error, KeyboardInterrupt):
                    display.notify(f"Stopped. {request.how_to_resume}.")
                raise
        if driver.returncode:
            log.seek(0)
            last_words = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            cause = describe_exit(driver.returncode) + f" ({last_words})" * bool(last_words)
            raise PbcountError(f"the driver {cause}. {request.how_to_resume}")


def _follow(events: IO[bytes], display: Display) -> None:
    """Replay the child's events on the caller's display, until the child ends."""
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while (event := pickle.load(events)) is not None:
            if isinstance(event, Exception):
                raise event
            method, argument = event
            getattr(display, method)(argument)


class _Relay(Display):
    """The child's display, which forwards each call to the parent."""

    def __init__(self, events: IO[bytes]) -> None:
        self._events = events

    def send(self, event: object) -> None:
        with contextlib.suppress(OSError):
            self._events.write(pickle.dumps(event))
            self._events.flush()

    def notify(self, message: str) -> None:
        self.send(("notify", message))

    def show(self, progress: Progress) -> None:
        self.send(("show", progress))

    def finish(self, progress: Progress) -> None:
        self.send(("finish", progress))


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    die_with_parent(int(sys.argv[1]), signal.SIGTERM)
    # Keep the real standard output for events, and send anything that is printed to the log.
    relay = _Relay(open(os.dup(1), "wb"))  # noqa: SIM115
    os.dup2(2, 1)
    try:
        pickle.load(sys.stdin.buffer).carry_out(relay, relay.notify, relay.notify)
    except (PbcountError, OSError) as error:
        relay.send(error)
    except (Stopped, KeyboardInterrupt):
        sys.exit("it was stopped by a signal")
    relay.send(None)


if __name__ == "__main__":
    main()
