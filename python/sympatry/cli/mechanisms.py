"""`sympatry mechanisms`: invasion growth rates, and the mechanisms behind them."""

from dataclasses import dataclass
from typing import Annotated

import typer

import sympatry
from sympatry.cli.common import RunOptions, Seed, call
from sympatry.cli.dynamics import Coordinates, DispersalDistance, YearOptions
from sympatry.cli.inputs import ParameterOptions


@dataclass(frozen=True, kw_only=True)
class MechanismsOptions:
    """The keywords of `coexistence_mechanisms`."""

    residents: Annotated[
        str,
        typer.Option(
            metavar="WHICH",
            help="each: invade each other species alone. all: all of them together.",
        ),
    ] = "each"
    plot: Annotated[
        str | None, typer.Option(metavar="NAME", help="The one plot to analyse. By default, each.")
    ] = None
    dispersal: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Invade all plots as one landscape, in which this share of new seeds disperses.",
        ),
    ] = None
    coordinates: Coordinates = None
    dispersal_distance: DispersalDistance = None
    missing: Annotated[
        str,
        typer.Option(
            metavar="HOW",
            help="For a species with no λ in some years. skip: give no numbers. mean: use its mean "
            "parameters in those years.",
        ),
    ] = "skip"
    runs: Annotated[
        int, typer.Option(metavar="N", help="Runs, whose scatter gives the standard errors.")
    ] = 32
    years: Annotated[
        int, typer.Option(metavar="N", help="Years averaged in each run, once it has settled.")
    ] = 4000
    interval: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of posterior draws in a band.")
    ] = 0.95
    seed: Seed = None


def command(
    given: ParameterOptions, options: MechanismsOptions, years: YearOptions, run: RunOptions
) -> "sympatry.Mechanisms":
    """Find why species coexist when years or plots differ.

    The years or treatments of the tables are the environments. Writes each species' growth rate
    when rare, split into terms such as the storage effect (mechanisms.csv), and whether each
    of a pair can invade the other (pairs.csv). A fit adds probabilities.
    """
    return call(sympatry.coexistence_mechanisms, options, run, alpha=given.read(), **years.parsed())
