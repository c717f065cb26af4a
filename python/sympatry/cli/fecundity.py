"""`sympatry fecundity`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import sympatry
from sympatry.cli.common import Columns, Seed, Threads, call, named_lists, named_numbers


@dataclass(frozen=True, kw_only=True)
class FecundityOptions:
    """The keywords of `fit_fecundity`."""

    observations: Annotated[
        list[Path],
        typer.Argument(
            metavar="OBSERVATIONS...",
            help="A row for each focal plant: focal, seeds, optionally treatment, year and plot, "
            "and its neighbours. Or a row for each plot, with each species' seeds sown and "
            "harvested.",
        ),
    ]
    parameters: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="heterogeneous: λ and α vary by year and plot. homogeneous: by year only.",
        ),
    ] = "heterogeneous"
    model: Annotated[str, typer.Option(metavar="NAME", help="One of {models}.")] = "ricker"
    competitive: Annotated[
        bool,
        typer.Option(
            "--competitive", help="Keep every α positive, so that each species limits itself."
        ),
    ] = False
    pooling: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="shared fits all species together, so that noise is not taken for differences. "
            "none fits each by itself.",
        ),
    ] = "shared"
    response: Annotated[
        str,
        typer.Option(metavar="KIND", help="count for seeds, or continuous for biomass or cover."),
    ] = "count"
    covariates: Annotated[
        list[str] | None,
        typer.Option(
            "--covariate",
            metavar="HEADER",
            help="Columns on which λ and α depend, such as salinity: A,B or repeated.",
        ),
    ] = None
    alpha_slopes: Annotated[
        bool, typer.Option(help="Whether α depends on the covariates, as well as λ.")
    ] = True
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COVARIATE=VALUES",
            help="Where to give λ and α, as in salinity=0,5,10. By default, over each range.",
        ),
    ] = None
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="fast takes seconds; bayes samples at length, and gives the chains' diagnostics.",
        ),
    ] = "fast"
    compare: Annotated[
        bool,
        typer.Option(
            "--compare", help="Compare the models, and test whether the data support pairwise α."
        ),
    ] = False
    draws: Annotated[
        int,
        typer.Option(
            metavar="N", help="Posterior draws to write to alpha_draws.csv and lambda_draws.csv."
        ),
    ] = 0
    level: Annotated[float, typer.Option(metavar="P", help="Probability within each interval.")] = (
        0.9
    )
    priors: Annotated[
        list[str] | None,
        typer.Option(
            "--prior",
            metavar="NAME=VALUE",
            help="Change a prior: log_lambda_mean, log_lambda_sd, log_lambda_spread, alpha_mean, "
            "alpha_sd, alpha_spread, alpha_scale or dispersion. May be repeated.",
        ),
    ] = None
    neighbours: Annotated[
        list[str] | None,
        typer.Option(
            "--neighbour",
            metavar="HEADER",
            help="The columns of neighbour counts: A,B or repeated. By default, every column of "
            "numbers that looks like counts.",
        ),
    ] = None
    columns: Columns = None
    chains: Annotated[int, typer.Option(metavar="N", help="Chains of the sampler.")] = 4
    iterations: Annotated[
        int, typer.Option(metavar="N", help="Length of each chain; half is warm-up.")
    ] = 2000
    acceptance: Annotated[
        float,
        typer.Option(metavar="P", help="Target acceptance rate; raise it against divergences."),
    ] = 0.95
    seed: Seed = None
    threads: Threads = None


def command(options: FecundityOptions) -> "sympatry.FecundityFit":
    """Fit λ and α to counts of seeds and neighbours.

    Writes a folder that `sympatry coexist` and the other analyses read as it is.
    """
    at = named_lists(options.at, "--at", "COVARIATE=VALUES, as in salinity=0,2.5,5", float)
    priors = named_numbers(options.priors, "--prior", "NAME=VALUE, as in alpha_sd=0.2") or {}
    return call(sympatry.fit_fecundity, options, at=at, priors=priors)
