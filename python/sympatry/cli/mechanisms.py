"""`sympatry mechanisms`: invasion growth rates, and the mechanisms behind them."""

from pathlib import Path
from typing import Annotated

import typer

from sympatry.cli.common import (
    Checkpoint,
    Out,
    Scheduler,
    Seed,
    Threads,
    connect,
    finish,
)
from sympatry.cli.dynamics import (
    Coordinates,
    DispersalDistance,
    Order,
    PoolPlots,
    Weights,
    parse_order,
    parse_weights,
)
from sympatry.cli.inputs import ParameterOptions


def command(
    given: ParameterOptions,
    residents: Annotated[
        str,
        typer.Option(
            metavar="WHICH",
            help="each: invade each other species alone. all: all of them together.",
        ),
    ] = "each",
    weights: Weights = None,
    order: Order = None,
    pool_plots: PoolPlots = None,
    plot: Annotated[
        str | None, typer.Option(metavar="NAME", help="The one plot to analyse. By default, each.")
    ] = None,
    dispersal: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Invade all plots as one landscape, in which this share of new seeds disperses.",
        ),
    ] = None,
    coordinates: Coordinates = None,
    dispersal_distance: DispersalDistance = None,
    missing: Annotated[
        str,
        typer.Option(
            metavar="HOW",
            help="For a species with no λ in some years. skip: give no numbers. mean: use its mean "
            "parameters in those years.",
        ),
    ] = "skip",
    runs: Annotated[
        int, typer.Option(metavar="N", help="Runs, whose scatter gives the standard errors.")
    ] = 32,
    years: Annotated[
        int, typer.Option(metavar="N", help="Years averaged in each run, once it has settled.")
    ] = 4000,
    interval: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of posterior draws in a band.")
    ] = 0.95,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    out: Out = Path("sympatry-mechanisms"),
) -> None:
    """Find why species coexist when years or plots differ.

    The years or treatments of the tables are the environments. Writes each species' growth rate
    when rare, split into terms such as the storage effect (mechanisms.csv), and whether each
    of a pair can invade the other (pairs.csv). A fit adds probabilities.
    """
    from sympatry.persistence import coexistence_mechanisms

    with connect(scheduler) as executor:
        result = coexistence_mechanisms(
            given.read(),
            seed=seed,
            residents=residents,
            weights=parse_weights(weights),
            order=parse_order(order),
            plot=plot,
            pool_plots=pool_plots,
            dispersal=dispersal,
            coordinates=coordinates,
            dispersal_distance=dispersal_distance,
            missing=missing,
            runs=runs,
            years=years,
            interval=interval,
            threads=threads,
            executor=executor,
            checkpoint=checkpoint,
        )
    finish(result, out)
