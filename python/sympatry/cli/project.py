"""`sympatry project`: abundances through the coming years."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import sympatry
from sympatry.cli.common import RunOptions, Seed, call
from sympatry.cli.dynamics import Coordinates, DispersalDistance, YearOptions
from sympatry.cli.inputs import ParameterOptions


@dataclass(frozen=True, kw_only=True)
class ProjectOptions:
    """The keywords of `project`."""

    abundances: Annotated[
        Path, typer.Option(metavar="FILE", help="The plants to start from: species, abundance.")
    ]
    years: Annotated[int, typer.Option(metavar="N", help="How far ahead to go.")] = 50
    time: Annotated[
        float | None,
        typer.Option(metavar="T", help="The same for a fit of interactions, in its unit of time."),
    ] = None
    start: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The year or treatment of the count to start from. By default, the latest.",
        ),
    ] = None
    area: Annotated[
        float,
        typer.Option(
            metavar="N",
            help="The area of the counts, in units of the neighbourhood in which α was measured.",
        ),
    ] = 1.0
    dispersal: Annotated[
        float,
        typer.Option(metavar="SHARE", help="The share of new seeds that is spread over all plots."),
    ] = 0.0
    coordinates: Coordinates = None
    dispersal_distance: DispersalDistance = None
    noise: Annotated[
        bool,
        typer.Option(
            "--noise", help="Let seeds germinate, survive and be set by chance, so species die out."
        ),
    ] = False
    phi: Annotated[
        float | None,
        typer.Option(
            metavar="SIZE",
            help="With --noise, the negative binomial size of a plant's seeds; inf for Poisson. "
            "By default, the fit's.",
        ),
    ] = None
    missing: Annotated[
        str,
        typer.Option(
            metavar="HOW",
            help="For a species in a year in which it has no λ. mean: use its mean parameters. "
            "sterile: it sets no seed.",
        ),
    ] = "mean"
    runs: Annotated[
        int, typer.Option(metavar="N", help="Runs of each plot, shared among the draws.")
    ] = 500
    interval: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of runs in a band.")
    ] = 0.9
    seed: Seed = None


def command(
    given: ParameterOptions, options: ProjectOptions, years: YearOptions, run: RunOptions
) -> "sympatry.results.Result":
    """Project abundances through the coming years.

    Each coming year is one of the years or treatments of the tables. Writes each species' chance
    of remaining (species.csv) and its plants by year, with bands (abundance.csv). Posterior draws
    widen the bands by the uncertainty of the parameters. A fit of interactions is forecast as a
    Lotka–Volterra flow.
    """
    return call(sympatry.project, options, run, alpha=given.read(), **years.parsed())
