"""A watchdog process that cleans up a private Ray when the driver ends, even by `kill -9`.

Most of a running Ray dies with the driver. Its two agents do not: they spend a minute trying to
report the death to a head that is gone. Nor does a process that is only just starting. The janitor
waits on a pipe from the driver, which the kernel closes however the driver ends. It then kills what
is left of Ray, and removes Ray's temporary folder.

It recognises Ray's processes in two ways: they descended from the driver while Ray was starting, or
their HOME is that folder. Neither is enough alone, since an orphan gets a new parent, and Ray
overwrites the environment of some processes with a process title.
"""

import contextlib
import os
import select
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator

import psutil

# How often the driver's descendants are listed while Ray starts. Each look reads the whole process
# table, so more often costs CPU time. Less often could miss a process before it is orphaned.
_LOOK_EVERY_S = 0.1


@contextlib.contextmanager
def watching(folder: str) -> Iterator[Callable[[], object]]:
    """Keep a janitor for the block. Enter before Ray starts; call the yielded function after."""
    command = [sys.executable, "-P", __file__, folder, str(os.getpid())]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as janitor:
        assert janitor.stdin
        pipe = janitor.stdin.fileno()
        yield lambda: os.write(pipe, b"started")


def _descendants(processes: set[psutil.Process]) -> set[psutil.Process]:
    found = set()
    for process in processes:
        with contextlib.suppress(psutil.Error):  # psutil notices an id that has been used again.
            found.update(process.children(recursive=True))
    return found


def _at_home(folder: str) -> set[psutil.Process]:
    """The processes whose HOME is this folder."""
    everyone = psutil.process_iter(["environ"])
    return {
        process for process in everyone if (process.info["environ"] or {}).get("HOME") == folder
    }


def main(folder: str, driver_id: str) -> None:
    myself = psutil.Process()
    driver = {parent for parent in myself.parents()[:1] if parent.pid == int(driver_id)}
    known: set[psutil.Process] = set()
    is_starting = True
    while is_starting:
        is_starting = not select.select([sys.stdin], [], [], _LOOK_EVERY_S)[0]
        known |= _descendants(driver)
    # This blocks until the driver closes the pipe or dies.
    sys.stdin.buffer.read()
    ended = {myself}
    while left := (known | _descendants(known - ended) | _at_home(folder)) - ended:
        for process in left:
            with contextlib.suppress(psutil.Error):
                process.kill()
        ended |= left
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
