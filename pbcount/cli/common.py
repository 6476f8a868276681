"""What several commands share: options that are declared elsewhere."""

import inspect
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Annotated, Any, TypeVar

import typer

from pbcount.options import Options

Command = TypeVar("Command", bound=Callable[..., None])

_NEGATIONS = {"weighted": "--unweighted"}


def keyword(name: str, kind: Any, option: Any) -> inspect.Parameter:
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def with_keywords(command: Command, keywords: list[inspect.Parameter]) -> Command:
    """Show typer these parameters in place of the command's `**` one. Each is None if not given."""
    own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
    command.__signature__ = inspect.Signature([*own, *keywords])  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in own + keywords}
    return command


def given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _counting_option(option: "Field[Any]") -> inspect.Parameter:
    name, text, choices = option.name, option.metadata["help"], option.metadata["choices"]
    if isinstance(option.default, bool):
        flags = f"--{name}/{_NEGATIONS.get(name, f'--no-{name}')}"
        return keyword(
            name, bool, typer.Option(flags, help=f"{text} On by default.", show_default=False)
        )
    if isinstance(option.default, int):
        return keyword(
            name, int, typer.Option(metavar="N", help=f"{text}  [default: {option.default}]")
        )
    if not choices:
        return keyword(name, str, typer.Option(metavar="LIST", help=text))
    text += f" One of {', '.join(choices)}.  [default: {option.default}]"
    return keyword(
        name, str, typer.Option(metavar="NAME", help=text, autocompletion=lambda: list(choices))
    )


def counting_options() -> list[inspect.Parameter]:
    return [_counting_option(option) for option in fields(Options)]


def with_counting_options(command: Command) -> Command:
    return with_keywords(command, counting_options())
