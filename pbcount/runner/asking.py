"""Puts a request's question to pbcount, in this process or in a capped child."""

import time
from dataclasses import replace
from functools import partial

from pbcount.errors import InputError, MemoryLimitError, PbcountError, TimeLimitError
from pbcount.run.result import Outcome
from pbcount.run.run import Report, Run, Watch
from pbcount.run.status import Status
from pbcount.runner import resources
from pbcount.runner.request import Request
from pbcount.support.memory import is_out_of_memory


def answer(request: Request, report: Report, watch: Watch | None = None) -> None:
    """Report facts as they become known, and last a status. Running out of memory raises."""
    run = Run(request.options, resources.memory_bytes(), request.timeout_s, None, report, watch)
    try:
        outcome = request.question.outcome_for_file(run, request.data, request.name)
    except InputError as error:
        named = error if error.source else InputError(error.cause, request.name, error.line)
        report(Outcome(status=Status.INVALID, error=str(named)))
    except MemoryLimitError:
        raise MemoryError from None
    except TimeLimitError as error:
        report(Outcome(status=Status.TIMEOUT, error=str(error)))
    except PbcountError as error:
        if is_out_of_memory(error):
            raise MemoryError from None
        report(Outcome(status=Status.CRASHED, error=str(error)))
    else:
        report(replace(outcome, status=Status.OK))


def ask(request: Request, watch: Watch | None = None, hear: Report | None = None) -> Outcome:
    """With a limit, the question is answered in a capped child, as it is in a sweep."""
    if request.timeout_s or request.memory_bytes:
        from pbcount.runner.capped import Cap, run_capped

        cap = Cap(request.timeout_s, request.memory_bytes, cores=request.options.cores)
        return run_capped(partial(answer, watch=watch), request, cap, hear)
    outcome, started = Outcome(), time.monotonic()

    def report(facts: Outcome) -> None:
        nonlocal outcome
        outcome |= facts
        if hear:
            hear(facts)

    try:
        answer(request, report, watch)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        report(Outcome(status=Status.MEMOUT, error="the memory ran out"))
    return replace(outcome, wall_s=time.monotonic() - started)
