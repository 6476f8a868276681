"""`pbcount generate`: one subcommand for each family, made from its declared parameters."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pbcount.cli.common import Command, given, keyword, local_path, with_keywords
from pbcount.cli.messages import remark
from pbcount.errors import UsageError
from pbcount.generate.families import FAMILIES
from pbcount.generate.parameters import Choice, File, Flag, Parameter

generate = typer.Typer(
    no_args_is_help=True,
    help="Make seeded instances of the paper's families. A number may be a range, such as 20..40.",
)


def _option(name: str, parameter: Parameter) -> Any:
    if isinstance(parameter, Flag):
        return typer.Option(f"--{name.replace('_', '-')}", help=parameter.help)
    if isinstance(parameter, File):
        return typer.Option(metavar="FILE", help=parameter.help)
    text, metavar = parameter.help, "N|LOW..HIGH"
    if isinstance(parameter, Choice):
        text, metavar = f"{text} One or more of {', '.join(parameter.choices)}.", "NAME,..."
    default = f"  [default: {parameter.default}]" if parameter.default else ""
    return typer.Option(metavar=metavar, help=text + default)


def _add_command(family: str) -> None:
    def command(
        out: Annotated[
            Path | None,
            typer.Option(
                "--out",
                "-o",
                callback=local_path,
                help="A folder, or a file for one instance.  [default: standard output]",
            ),
        ] = None,
        count: Annotated[int, typer.Option(help="How many instances.")] = 1,
        seed: Annotated[int, typer.Option(help="The same seed gives the same instances.")] = 0,
        **parameters: Any,
    ) -> None:
        from pbcount.generate.sets import GeneratedSet, write_new

        wanted = GeneratedSet.from_mapping(
            family, {"count": count, "seed": seed, **given(parameters)}
        )
        if out is None and count > 1:
            raise UsageError("more than one instance needs a folder: add --out DIR")
        for message in wanted.remarks():
            remark(message)
        if out is None:
            sys.stdout.write(wanted.text(0))
        elif count == 1 and out.suffix and not out.is_dir():
            write_new(out, wanted.text(0))
        else:
            wanted.write(out)
            print(f"Wrote {count} {family} instances to {out}")

    declared = FAMILIES[family].parameters
    keywords = [
        keyword(name, bool if isinstance(parameter, Flag) else str, _option(name, parameter))
        for name, parameter in declared.items()
    ]
    generate.command(family, cls=Command, help=FAMILIES[family].help)(
        with_keywords(command, keywords)
    )


for _family in FAMILIES:
    _add_command(_family)
