"""`pbcount distribution`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from pbcount.cli.ask import File, Memory, Out, Timeout, ask_file, request_for
from pbcount.cli.common import given, with_counting_options
from pbcount.errors import UsageError
from pbcount.run.options import Options

_PICTURES = (".png", ".svg", ".pdf")


@with_counting_options
def distribution(
    file: File,
    out: Out = None,
    timeout: Timeout = None,
    memory: Memory = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"Also draw it: {', '.join(_PICTURES)}.")
    ] = None,
    **options: Any,
) -> None:
    """Count the models for each value of the objective: value,count."""
    from pbcount.cli.table_output import ask_for_table
    from pbcount.questions.distribution import Distribution
    from pbcount.run.answer_tables import ValueTable

    if plot and plot.suffix.lower() not in _PICTURES:
        raise UsageError(f"--plot takes a file that ends in one of {', '.join(_PICTURES)}")
    if plot and not plot.parent.is_dir():
        raise UsageError(f"--plot: there is no folder {plot.parent}")
    request = request_for(file, Distribution(), Options(**given(options)), timeout, memory)
    sheet = ask_for_table(request, out, partial(ask_file, file))
    if plot:
        from pbcount.report.distribution import draw

        assert isinstance(sheet, ValueTable)
        draw(sheet, Path(request.name).name, plot)
