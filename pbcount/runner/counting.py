"""What a capped child does for one of pbcount's own runs."""

from collections.abc import Callable
from typing import Any

from pbcount.errors import InputError, MemoryLimitError, PbcountError
from pbcount.exact import Number, count_to_text, log10_magnitude
from pbcount.options import Options
from pbcount.questions.run import Run
from pbcount.status import Status


def count_facts(count: Number, exact: bool = True) -> dict[str, Any]:
    return {"count": count_to_text(count), "log10_count": log10_magnitude(count), "exact": exact}


def count_instance(
    data: bytes, name: str, options: Options, report: Callable[[dict[str, Any]], None]
) -> None:
    run = Run(options, observer=report)
    try:
        result = run.count(run.parse(data, name))
    except InputError as error:
        report({"status": Status.INVALID, "error": str(error)})
    except MemoryLimitError:
        raise MemoryError from None
    except PbcountError as error:
        report({"status": Status.CRASHED, "error": str(error)})
    else:
        kept = ("satisfiable", "projected", "engine", "preprocess_s", "compile_s", "count_s")
        facts = {name: getattr(result, name) for name in kept}
        report({"status": Status.OK, **count_facts(result.count), **facts})
