"""Runs the real command, and watches the processes that it leaves."""

import contextlib
import os
import subprocess
import sys
import time
import uuid

import pandas as pd
import psutil

PBCOUNT = [sys.executable, "-m", "pbcount"]


def pbcount(*arguments, code=0, **options):
    """Run to the end, and check the exit code, and that no traceback reached the user."""
    done = subprocess.run(
        [*PBCOUNT, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stdout + done.stderr
    return done


def wait_for(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def rows(folder):
    """As a user reads them, and with no pair twice."""
    if not (folder / "part-00000.parquet").exists():
        return pd.DataFrame({"instance": [], "status": []})
    frame = pd.read_parquet(folder)
    assert not frame.duplicated(["instance", "config", "repeat"][: 2 + ("repeat" in frame)]).any()
    return frame.sort_values(["instance", "config"], ignore_index=True)


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


class Marked:
    """Processes that were started with a mark in their environment, and all that they start."""

    def __init__(self, name="PBCOUNT_TEST_MARK"):
        self.variables = {name: uuid.uuid4().hex}

    def start(self, *arguments, **options):
        return subprocess.Popen(
            [*PBCOUNT, *map(str, arguments)],
            env={**os.environ, **self.variables},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )

    def processes(self):
        found = []
        for process in psutil.process_iter(["environ"]):
            marked = self.variables.items() <= (process.info["environ"] or {}).items()
            if marked and process.pid != os.getpid() and is_running(process):
                found.append(process)
        return found

    def kill(self):
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                process.kill()


def write_easy(folder, count):
    """Instance i has 3 * 2^i models. Returns the counts by name."""
    folder.mkdir(parents=True, exist_ok=True)
    for i in range(count):
        (folder / f"easy{i:03}.opb").write_text(f"* #variable= {i + 2}\n+1 x1 +1 x2 >= 1 ;\n")
    return {f"easy{i:03}.opb": str(3 << i) for i in range(count)}


def write_tables(path):
    """Dense tables that take a second or two whole, and that have many pieces."""
    from pbcount.generate.sets import GeneratedSet

    shape = {"items": 124, "dimensions": 3, "max_weight": 10, "capacity": 0.5}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(GeneratedSet.from_mapping("knapsack", shape).text(0))


def write_hard(path):
    """Far beyond every engine."""
    from pbcount.generate.sets import GeneratedSet

    shape = {"items": 200, "dimensions": 12, "max_weight": 10**6, "capacity": 0.5}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(GeneratedSet.from_mapping("knapsack", shape).text(0))
