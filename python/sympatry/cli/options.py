"""The options that every command has, and groups of options that several share."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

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


def _groups(command: Callable[..., None]) -> dict[str, Any]:
    """The command's parameters that are dataclasses, whose fields are options."""
    parameters = signature(command).parameters.values()
    return {p.name: p.annotation for p in parameters if is_dataclass(p.annotation)}


def spread(command: Callable[..., None], *, reads: bool) -> Signature:
    """The command's signature as Typer should see it. `reads` says whether it takes files."""
    groups, found = _groups(command), []
    for name, parameter in signature(command).parameters.items():
        if name in groups:
            found += [(f.name, f.type, f.default) for f in fields(groups[name])]
        else:
            found.append((name, parameter.annotation, parameter.default))
    if reads:
        found.append(("encoding", Encoding, None))
    found.append(("no_report", NoReport, False))
    return Signature(
        [
            Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
            for name, annotation, default in found
        ]
    )


def gathered(command: Callable[..., None], arguments: dict[str, Any]) -> dict[str, Any]:
    """The command's own arguments, from those of `spread`."""
    groups = _groups(command)
    return {
        name: groups[name](**{f.name: arguments[f.name] for f in fields(groups[name])})
        if name in groups
        else arguments[name]
        for name in signature(command).parameters
    }
