"""The options that `project` and `mechanisms` share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from sympatry.errors import InputError

Weights = Annotated[
    list[str] | None,
    typer.Option(
        "--weight",
        metavar="NAME=WEIGHT",
        help="How often a year or treatment comes, as in dry=0.3. Repeat it for each that is to "
        "come at all. By default, all equally.",
    ),
]
Order = Annotated[
    str | None,
    typer.Option(
        "--order", metavar="NAMES", help="Years or treatments to repeat, as in wet,dry,dry."
    ),
]
PoolPlots = Annotated[
    bool | None,
    typer.Option(
        "--pool-plots/--no-pool-plots",
        help="Average each year's or treatment's parameters over its plots. By default, only if "
        "no plot has more than one of them.",
    ),
]
Coordinates = Annotated[
    Path | None,
    typer.Option(
        "--coordinates",
        metavar="FILE",
        help="Where the plots lie: plot, x, y; or plot, longitude, latitude.",
    ),
]
DispersalDistance = Annotated[
    float | None,
    typer.Option(
        "--dispersal-distance",
        metavar="LENGTH",
        help="The distance over which the arrival of seeds falls by a factor of e, in the unit of "
        "the coordinates (metres for longitude and latitude). By default, seeds spread evenly.",
    ),
]


def parse_weights(pairs: Iterable[str] | None) -> dict[str, float] | None:
    """The `--weight NAME=WEIGHT` options as a mapping, or None if there are none."""
    weights: dict[str, float] = {}
    for pair in pairs or ():
        name, _, weight = (part.strip() for part in pair.rpartition("="))
        if name in weights:
            raise InputError(f"--weight names {name!r} twice. Keep one.")
        wrong = InputError(f"--weight takes NAME=WEIGHT, as in dry=0.3; got {pair!r}.")
        if not name:
            raise wrong
        try:
            weights[name] = float(weight)
        except ValueError:
            raise wrong from None
    return weights or None


def parse_order(names: str | None) -> list[str] | None:
    """The `--order` option as a list."""
    return None if names is None else [name.strip() for name in names.split(",")]
