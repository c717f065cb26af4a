"""The options that `project` and `mechanisms` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from sympatry.cli.common import named_numbers, words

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


@dataclass(frozen=True)
class YearOptions:
    """Which years or treatments come, and how."""

    weights: Annotated[
        list[str] | None,
        typer.Option(
            "--weight",
            metavar="NAME=WEIGHT",
            help="How often a year or treatment comes, as in dry=0.3. Repeat it for each that is "
            "to come at all. By default, all equally.",
        ),
    ] = None
    order: Annotated[
        str | None,
        typer.Option(
            "--order", metavar="NAMES", help="Years or treatments to repeat, as in wet,dry,dry."
        ),
    ] = None
    pool_plots: Annotated[
        bool | None,
        typer.Option(
            "--pool-plots/--no-pool-plots",
            help="Average each year's or treatment's parameters over its plots. By default, only "
            "if no plot has more than one of them.",
        ),
    ] = None

    def parsed(self) -> dict[str, object]:
        """As the keywords of an analysis."""
        return {
            "weights": named_numbers(self.weights, "--weight", "NAME=WEIGHT, as in dry=0.3"),
            "order": None if self.order is None else words([self.order]),
            "pool_plots": self.pool_plots,
        }
