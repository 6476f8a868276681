"""The small process that an actor owns: `python -m pbcount.runner.helper PARENT`.

A Ray worker cannot be forked safely, and its own mappings would count against a memory limit. This
process has the counter loaded and no Ray, and hands each request to a capped child. It first
sends its version. Then it reads a `Request` from its standard input, and writes an `Outcome` to its
standard output. Each is pickled twice, so that the actor can relay it without knowing its class.
"""

import contextlib
import gc
import importlib
import os
import pickle
import signal
import sys

from pbcount.engines.add.library import CuddMissing, cudd_library
from pbcount.run.result import Outcome
from pbcount.runner.asking import answer
from pbcount.runner.capped import Cap, Capped, adopt_orphans, die_with_parent
from pbcount.runner.request import Request
from pbcount.version import __version__

# Loaded here, so that no child has to load them under its limits.
_PRELOADED = (
    "bz2",
    "gzip",
    "lzma",
    "pbcount.estimators",
    "pbcount.questions.estimate",
    "pbcount.questions.marginals",
    "pbcount.questions.sample",
    "pbcount.split.question",
)


def _serve(request: Request, counter: Capped[Request]) -> Outcome:
    if request.command is None:
        cap = Cap(request.timeout_s, request.memory_bytes, cores=request.options.cores)
        return counter.run(request, cap)
    from pbcount.runner.external import run_command

    counter.close()
    return run_command(request.command, request)


def _warm_up() -> None:
    """Let Python fill its caches and specialise its bytecode once, and not again in each child."""
    for module in _PRELOADED:
        importlib.import_module(module)
    sample = b"* #variable= 3 #constraint= 2\n+2 x1 +1 x2 +1 x3 >= 2 ;\n-x1 -2 x2 -3 x3 >= -5 ;\n"
    for _ in range(20):
        answer(Request(sample, "sample"), lambda facts: None)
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
    counter = Capped(answer)
    reply = __version__.encode()
    while True:
        pickle.dump(reply, answers)
        answers.flush()
        try:
            reply = pickle.dumps(_serve(pickle.loads(pickle.load(sys.stdin.buffer)), counter))
        except EOFError:
            return


if __name__ == "__main__":
    main()
