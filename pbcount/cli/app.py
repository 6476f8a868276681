"""The typer application: which commands there are."""

from typing import Annotated

import typer

from pbcount.cli import count, generate, report, status, sweep
from pbcount.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pbcount {__version__}")
        raise typer.Exit


@app.callback()
def pbcount(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Count the models of pseudo-Boolean formulas exactly: one file, or thousands on a cluster.

    Scripts for Yang and Meel's counter work too: pbcount --cf FILE [--wf 1|2] [--pp 1|2] [--cc 1..5]
    """


app.command()(count.count)
app.command()(sweep.sweep)
app.command()(status.status)
app.command()(report.report)
app.add_typer(generate.app, name="generate")
app.command()(count.simplify)
