"""The code that runs inside Ray's workers.

This module is sent to the nodes by value, and uses the standard library alone. So a node that lacks
pbcount, or has another version of it, can still say so.
"""

import os
import pickle
import socket
import subprocess
import sys
from typing import Any


class Worker:
    """Reserves one core and a run's memory, and relays requests to a helper process."""

    def __init__(self, environment: dict[str, str | None]) -> None:
        merged = {**os.environ, **environment}
        self._environment = {name: value for name, value in merged.items() if value is not None}
        self._helper: subprocess.Popen[bytes] | None = None

    def start(self) -> dict[str, Any]:
        """Where this is, and either pbcount's `version` here, or the `problem` with it."""
        import ray

        place = {"node": ray.get_runtime_context().get_node_id(), "host": socket.gethostname()}
        try:
            return {**place, **self._launch()}
        except (OSError, EOFError, pickle.UnpicklingError):
            self._end_helper()
        attempt = subprocess.run(
            [sys.executable, "-P", "-c", "import pbcount.runner.helper"],
            env=self._environment,
            capture_output=True,
            text=True,
        )
        lines = attempt.stderr.strip().splitlines() or ["its helper process ended at once"]
        return {**place, "problem": lines[-1]}

    def run(self, request: dict[str, Any]) -> dict[str, Any]:
        try:
            if self._helper is None or self._helper.poll() is not None:
                self._launch()
            assert self._helper
            assert self._helper.stdin
            pickle.dump(request, self._helper.stdin)
            self._helper.stdin.flush()
            return self._receive()
        except (OSError, EOFError, pickle.UnpicklingError):
            self._end_helper()
            return {"status": "crashed", "error": "the worker's helper process died"}

    def _launch(self) -> dict[str, Any]:
        # In a session of its own, a supervising child outlives a kill of this worker's process
        # group for just long enough to end the command that it watches.
        self._helper = subprocess.Popen(
            [sys.executable, "-P", "-m", "pbcount.runner.helper", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self._environment,
            start_new_session=True,
        )
        return self._receive()

    def _receive(self) -> dict[str, Any]:
        assert self._helper
        assert self._helper.stdout
        answer: dict[str, Any] = pickle.load(self._helper.stdout)
        return answer

    def _end_helper(self) -> None:
        if self._helper is not None:
            self._helper.kill()
            self._helper.wait()
        self._helper = None


def answer_roll_call() -> bool:
    """Runs on a node to show that the node is alive."""
    return True
