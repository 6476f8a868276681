"""The output of `pbcount distribution`, which can be a plot too."""

from pathlib import Path
from typing import Annotated

import typer

from pbcount.cli.ask import Asking, Out
from pbcount.cli.table_output import write_table
from pbcount.errors import UsageError
from pbcount.run.answer_tables import ValueTable

_PICTURES = (".png", ".svg", ".pdf")


def distribution(
    asking: Asking,
    out: Out = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"Also draw it: {', '.join(_PICTURES)}.")
    ] = None,
) -> None:
    if plot and plot.suffix.lower() not in _PICTURES:
        raise UsageError(f"--plot takes a file that ends in one of {', '.join(_PICTURES)}")
    if plot and not plot.parent.is_dir():
        raise UsageError(f"--plot: there is no folder {plot.parent}")
    table = write_table(asking.run, out)
    if plot:
        from pbcount.report.distribution import draw

        assert isinstance(table, ValueTable)
        draw(table, Path(asking.request.name).name, plot)
