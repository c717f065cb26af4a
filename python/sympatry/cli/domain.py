"""`sympatry domain`: the feasibility domain of one set of species."""

from pathlib import Path
from typing import Annotated

import typer

from sympatry.cli.common import Out, Seed, finish
from sympatry.cli.one_matrix import Given, Species


def command(
    given: Given,
    species: Species = None,
    rtol: Annotated[
        float,
        typer.Option("--rtol", metavar="ERROR", help="Relative standard error of sampled shares."),
    ] = 1e-3,
    seed: Seed = None,
    out: Out = Path("sympatry-domain"),
) -> None:
    """Measure the range of growth rates that keeps a set feasible.

    Writes the size of the feasibility domain (summary.csv), each species' distance to exclusion
    (species.csv) and each pair's niche and fitness differences (pairs.csv).

    Give MATRIX, with or without --growth. Or take one --year and --plot from the --alpha, --lambda
    and --traits tables of `sympatry coexist`.
    """
    from sympatry.coexistence import feasibility_domain

    finish(
        feasibility_domain(given.one(), None, species=species or None, rtol=rtol, seed=seed), out
    )
