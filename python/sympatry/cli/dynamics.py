"""The options that `project` and `mechanisms` share."""

from pathlib import Path
from typing import Annotated

import typer

from sympatry.cli.common import named_numbers, words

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


def parse_years(weights: list[str] | None, order: str | None) -> dict[str, object]:
    """The keywords that `--weight` and `--order` stand for."""
    return {
        "weights": named_numbers(weights, "--weight", "NAME=WEIGHT, as in dry=0.3"),
        "order": None if order is None else words([order]),
    }
