"""`sympatry interactions`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sympatry
from sympatry.cli.common import Columns, Seed, Threads, parse_columns
from sympatry.errors import InputError


def command(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Abundances, with a column for each species or the columns species and abundance.",
        ),
    ],
    endpoints: Annotated[
        bool | None,
        typer.Option(
            "--endpoints/--time-series",
            help="What the rows are. By default a time series, if replicates have several times.",
            show_default=False,
        ),
    ] = None,
    species: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,C", help="The species to fit; by default all. May be repeated."),
    ] = None,
    driver: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADER",
            help="A column that adds to growth rates, such as an antibiotic or rainfall. May be "
            "repeated. By default, any column of only 0 and 1.",
        ),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="For a time series: regression (Ricker steps) or trajectories. By default "
            "trajectories, for sown cultures and for up to eight species in continuous time.",
        ),
    ] = None,
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="Draws to make; by default 100 to 400.")
    ] = None,
    check: Annotated[
        bool,
        typer.Option(help="Test whether interactions predict what is left out better than none."),
    ] = True,
    test: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Other cultures, to be predicted and scored, not fitted."
        ),
    ] = None,
    column: Columns = None,
    seed: Seed = None,
    threads: Threads = None,
) -> "sympatry.InteractionFit":
    """Fit interactions to time series, or to final abundances.

    Give its folder to census, states, domain or invasion for verdicts, or to project for forecasts.
    It holds matrix.csv and growth.csv, where positive is competition. Column roles: time,
    replicate, treatment, site, block, plot, species, abundance, total, blank, sown, ignore.
    """
    from sympatry.lotka_volterra import fit_endpoints, fit_time_series
    from sympatry.lotka_volterra.fitting.series_table import holds_series

    columns = parse_columns(column)
    options: dict[str, Any] = {"species": species or None, "draws": draws, "check": check}
    options["test"] = test
    if endpoints is None:
        endpoints = not (driver or method or holds_series(table, columns))
    if not endpoints:
        options |= {"drivers": driver or None, "method": method, "threads": threads}
    elif driver or method:
        raise InputError("--driver and --method are for time series. Leave them out.")
    fit = fit_endpoints if endpoints else fit_time_series
    return fit(table, seed, columns=columns, **options)
