"""`pbcount status`."""

from pathlib import Path
from typing import Annotated

import typer

from pbcount.cli.messages import warn
from pbcount.support.text import printable


def status(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A sweep's folder of results.")],
) -> None:
    """Show a sweep's progress and outcomes, during a run too."""
    from pbcount.store import lock, parts
    from pbcount.store.audit import find_oddities
    from pbcount.store.progress import read_progress
    from pbcount.store.summary import outcomes

    parts.require_store(folder)
    for oddity in find_oddities(folder):
        warn(oddity)
    progress = read_progress(folder)
    if progress is not None:
        done = f"{progress.done} of {progress.total} runs done"
        if lock.is_held(folder):
            print(f"Running: {done}, {progress.remainder()}.")
        elif progress.done == progress.total:
            print(f"Finished: {done}.")
        else:
            print(f"Stopped: {done}. To resume:\n  {printable(progress.command)}")
        print(*progress.split_lines(), "", sep="\n")
    print(outcomes(folder))
