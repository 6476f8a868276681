"""Runs another counter under a run's time and memory limits, with its whole process tree.

The helper process writes the instance to a temporary folder, and forks a supervisor, which starts
the command there and parses its output. The supervisor enforces the memory limit by polling the sum
of the resident sizes of all its descendants, so the tree can exceed the limit briefly. The helper
enforces the time limit, by killing the supervisor and then all that is left.

Both are Linux subreapers: an orphaned descendant becomes their child. So no process can outlive the
run by detaching itself.
"""

import contextlib
import math
import os
import resource
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import psutil

from pbcount.errors import InputError
from pbcount.formats import without_compression
from pbcount.formats.text import decompress
from pbcount.run.result import Outcome
from pbcount.run.run import Report
from pbcount.run.status import Status
from pbcount.runner import resources
from pbcount.runner.capped import KILLED_FOR_MEMORY, Cap, adopt_orphans, describe_exit, run_capped
from pbcount.runner.counter_output import AnswerReader
from pbcount.runner.request import Command, Request
from pbcount.support.files import system_name

# How often the tree's memory is added up. Less often lets it overshoot the limit further, and more
# often takes CPU time from the counter that is being timed.
_POLL_S = 0.05
# So much of the end of standard error is kept to explain a crash. More would bloat the result, and
# less could cut off the cause.
_KEPT_ERROR_BYTES = 400


def end_descendants() -> None:
    """Kill and reap all descendants. This process must adopt orphans, so that none escapes."""
    while descendants := psutil.Process().children(recursive=True):
        for process in descendants:
            with contextlib.suppress(psutil.Error):
                process.kill()
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        time.sleep(0.001)


def _tree_rss_bytes() -> int:
    total = 0
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total


class _Supervisor:
    """Reads a command's output as it comes, and adds up its tree's memory every so often."""

    def __init__(
        self,
        process: "subprocess.Popen[bytes]",
        pattern: str | None,
        memory_bytes: float,
        report: Report,
    ) -> None:
        assert process.stdout
        assert process.stderr
        self.answer = AnswerReader(pattern)
        self.last_errors = b""
        self.peak_bytes = 0
        self._memory_bytes = memory_bytes
        self._report = report
        self._process = process
        self._stdout = process.stdout.fileno()
        self._pipes = [self._stdout, process.stderr.fileno()]

    def watch(self) -> None:
        """Wait until the command ends or exceeds the memory limit, and then kill what is left."""
        next_look = time.monotonic() + _POLL_S
        while self._process.poll() is None and self.peak_bytes <= self._memory_bytes:
            self._read(_POLL_S if self._pipes else 0.001)
            if time.monotonic() >= next_look:
                self._note_memory(_tree_rss_bytes())
                next_look = time.monotonic() + _POLL_S
        end_descendants()
        while self._pipes and self._read(0):
            pass
        self.answer.feed(b"\n")
        self._note_memory(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)

    def _note_memory(self, size: int) -> None:
        if size > self.peak_bytes:
            self.peak_bytes = size
            self._report(Outcome(peak_rss_bytes=size))

    def _read(self, timeout_s: float) -> bool:
        ready = select.select(self._pipes, [], [], timeout_s)[0]
        for pipe in ready:
            chunk = os.read(pipe, 1 << 16)
            if not chunk:
                self._pipes.remove(pipe)
            elif pipe == self._stdout:
                self.answer.feed(chunk)
            else:
                self.last_errors = (self.last_errors + chunk)[-_KEPT_ERROR_BYTES:]
        return bool(ready)


def _supervise(launch: tuple[Command, Path, float], report: Report) -> None:
    """The supervisor's work: run the command, and report its count or why there is none."""
    command, path, memory_bytes = launch
    folder = path.parent
    arguments = [
        system_name(argument).replace("{python}", sys.executable).replace("{instance}", str(path))
        for argument in command.arguments
    ]

    def on_orphaned(*details: object) -> None:
        end_descendants()
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    adopt_orphans()
    signal.signal(signal.SIGTERM, on_orphaned)
    pipe, kills = subprocess.PIPE, resources.memory_kills()
    try:
        process = subprocess.Popen(
            arguments,
            stdin=subprocess.DEVNULL,
            stdout=pipe,
            stderr=pipe,
            cwd=folder,
            start_new_session=True,
        )
    except OSError as error:
        report(Outcome(status=Status.CRASHED, error=f"cannot run {arguments[0]}: {error.strerror}"))
        return
    supervisor = _Supervisor(process, command.pattern, memory_bytes, report)
    supervisor.watch()
    if supervisor.peak_bytes > memory_bytes:
        raise MemoryError
    # Many solvers exit with 10, 20 or 30 for their verdict.
    facts = supervisor.answer.facts() if process.returncode in (0, 10, 20, 30) else None
    if facts:
        report(replace(facts, status=Status.OK))
        return
    # The kernel's victim may be any process of the tree, whose parent then fails in its own way.
    if process.returncode and resources.memory_kills() > kills:
        report(KILLED_FOR_MEMORY)
        return
    cause = f"the command {describe_exit(process.returncode)}"
    cause += "" if supervisor.answer.facts() else ", and printed no count"
    details = supervisor.last_errors.decode(errors="replace").strip()
    report(Outcome(status=Status.CRASHED, error=f"{cause}: {details}" if details else cause))


def run_command(command: Command, request: Request) -> Outcome:
    """Run the command on the request's instance.

    The caller must adopt orphans, and must have no other children, since all are killed at the end.
    """
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory(prefix="pbcount-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, system_name(without_compression(Path(request.name).name)) or "instance")
        try:
            path.write_bytes(decompress(request.data))
        except InputError as error:
            return Outcome(status=Status.INVALID, error=f"{request.name}: {error}")
        cap = Cap(request.timeout_s, request.memory_bytes, supervises=True)
        try:
            outcome = run_capped(_supervise, (command, path, cap.memory_bytes or math.inf), cap)
        finally:
            end_descendants()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return replace(outcome, engine="command", cpu_s=cpu_s)
