"""The options that every command has, and groups of options that several share."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from sympatry.cli.common import Out

NoReport = Annotated[
    bool, typer.Option("--no-report", help="Write only the tables: no figures or report. Quicker.")
]
Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="NAME",
        help="The encoding of text files, such as mac-roman or cp1250.",
    ),
]


def _groups(command: Callable[..., object]) -> dict[str, Any]:
    """The command's parameters that are dataclasses, whose fields are options."""
    parameters = signature(command).parameters.values()
    return {p.name: p.annotation for p in parameters if is_dataclass(p.annotation)}


def _keyword(name: str, annotation: object, default: object) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def spread(name: str, command: Callable[..., object]) -> Signature:
    """The command's signature as Typer should see it."""
    groups = _groups(command)
    found: list[Parameter] = []
    for key, parameter in signature(command).parameters.items():
        if key in groups:
            found += signature(groups[key]).parameters.values()
        else:
            found.append(parameter)
    # The demo reads no files, and fills its folder itself.
    if name != "demo":
        found.append(_keyword("out", Out, Path(f"sympatry-{name}")))
        found.append(_keyword("encoding", Encoding, None))
    found.append(_keyword("no_report", NoReport, False))
    return Signature([parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in found])


def gathered(command: Callable[..., object], arguments: dict[str, Any]) -> dict[str, Any]:
    """The command's own arguments, from those of `spread`."""
    groups = _groups(command)
    return {
        name: groups[name](**{f.name: arguments[f.name] for f in fields(groups[name])})
        if name in groups
        else arguments[name]
        for name in signature(command).parameters
    }
