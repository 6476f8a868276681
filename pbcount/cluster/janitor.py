"""Clears a private Ray away when its driver ends, even by `kill -9`.

Most of Ray dies with the driver. Its two agents do not: they spend a minute trying to report the
death to a head that is gone. The janitor is a process that waits for a pipe from the driver to
close, and then ends the processes that it was given, and removes Ray's folder.
"""

import contextlib
import shutil
import subprocess
import sys
from collections.abc import Iterator

import psutil


@contextlib.contextmanager
def watching(folder: str) -> Iterator[None]:
    """End this process's present descendants, and the folder, when the block or process ends."""
    ids = [str(process.pid) for process in psutil.Process().children(recursive=True)]
    command = [sys.executable, "-P", "-m", __name__, folder, *ids]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield


def main(folder: str, *ids: str) -> None:
    processes = []
    for number in ids:
        with contextlib.suppress(psutil.Error):
            processes.append(psutil.Process(int(number)))
    sys.stdin.buffer.read()
    for process in processes:
        with contextlib.suppress(psutil.Error):  # psutil notices an id that has been used again.
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
