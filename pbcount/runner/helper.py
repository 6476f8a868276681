"""The small process that an actor owns: `python -m pbcount.runner.helper PARENT`.

A Ray worker cannot be forked safely, and its own mappings would count against a memory limit. This
process has the counter loaded and no Ray, and hands each request to a capped child. It reads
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
from pbcount.runner.capped import Cap, Capped, Facts, Report, adopt_orphans, die_with_parent
from pbcount.runner.counting import count_instance


def _count(request: dict[str, Any], report: Report) -> None:
    count_instance(request["data"], request["name"], Options(**request["settings"]), report)


def _serve(request: dict[str, Any], counter: Capped) -> Facts:
    limits = Limits(request["timeout_s"], request["memory_bytes"])
    if command := request["settings"].get("command"):
        from pbcount.runner.external import run_command

        counter.close()
        facts = run_command(command, request["data"], request["name"], limits)
    else:
        facts = counter.run(request, Cap(limits.timeout_s, limits.memory_bytes))
    return {**facts, "status": facts["status"].value}


def _warm_up() -> None:
    """Let Python fill its caches and specialise its bytecode once, and not again in each child."""
    sample = b"* #variable= 3 #constraint= 2\n+2 x1 +1 x2 +1 x3 >= 2 ;\n-1 x1 -2 x2 -3 x3 >= -5 ;\n"
    for _ in range(20):
        count_instance(sample, "sample", Options(), lambda facts: None)
    with contextlib.suppress(CuddMissing):
        cudd_library()
    gc.freeze()


def main() -> None:
    die_with_parent(int(sys.argv[1]), signal.SIGKILL)
    adopt_orphans()
    signal.pthread_sigmask(signal.SIG_SETMASK, ())  # Ray starts its workers with SIGINT blocked.
    answers = open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)  # CUDD prints warnings, which must not mix with the answers.
    _warm_up()
    counter = Capped(_count)
    answer: dict[str, Any] = {"version": pbcount.__version__}
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        try:
            answer = _serve(pickle.load(sys.stdin.buffer), counter)
        except EOFError:
            return


if __name__ == "__main__":
    main()
