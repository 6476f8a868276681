"""The small process that an actor owns: `python -m pbcount.sweep.helper PARENT`.

A Ray worker cannot be forked safely, and its own mappings would count against a memory limit. This
process has the counter loaded and no Ray, and forks one capped child for each request. It reads
pickled requests from its standard input, and answers with plain values on its standard output.
"""

import bz2  # noqa: F401  (Loaded here, so that no child has to under its limit.)
import contextlib
import gc
import gzip  # noqa: F401
import lzma  # noqa: F401
import os
import pickle
import signal
import sys
from typing import Any

import pbcount
from pbcount.engines.add.library import CuddMissing, cudd_library
from pbcount.limits import Limits
from pbcount.options import Options
from pbcount.sweep.capped import Cap, Facts, adopt_orphans, die_with_parent, run_capped
from pbcount.sweep.counting import count_instance


def serve(request: dict[str, Any]) -> Facts:
    data, name, settings = request["data"], request["name"], request["settings"]
    limits = Limits(request["timeout_s"], request["memory_bytes"])
    if "command" in settings:
        from pbcount.sweep.external import run_command

        facts = run_command(settings["command"], data, name, limits)
    else:
        options = Options(**settings)
        facts = run_capped(
            lambda report: count_instance(data, name, options, report),
            Cap(limits.timeout_s, limits.memory_bytes),
        )
    return {**facts, "status": facts["status"].value}


def main() -> None:
    die_with_parent(int(sys.argv[1]), signal.SIGKILL)
    adopt_orphans()
    signal.pthread_sigmask(signal.SIG_SETMASK, ())  # Ray starts its workers with SIGINT blocked.
    answers = open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)  # CUDD prints warnings, which must not mix with the answers.
    with contextlib.suppress(CuddMissing):
        cudd_library()
    gc.freeze()
    answer: dict[str, Any] = {"version": pbcount.__version__}
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        try:
            answer = serve(pickle.load(sys.stdin.buffer))
        except EOFError:
            return


if __name__ == "__main__":
    main()
