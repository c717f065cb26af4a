"""`sympatry domain`: the feasibility domain of one set of species."""

from pathlib import Path
from typing import Annotated

import typer

from sympatry.cli import one_matrix as given
from sympatry.cli.common import Columns, Out, Seed, finish


def command(
    matrix: given.Matrix = None,
    growth: given.Growth = None,
    species: given.Species = None,
    alpha: given.Alpha = None,
    lambda_: given.Lambda = None,
    traits: given.Traits = None,
    year: given.Year = None,
    plot: given.Plot = None,
    model: given.Model = None,
    published: given.Published = False,
    rtol: Annotated[
        float,
        typer.Option("--rtol", metavar="ERROR", help="Relative standard error of sampled shares."),
    ] = 1e-3,
    seed: Seed = None,
    columns: Columns = None,
    out: Out = Path("sympatry-domain"),
) -> None:
    """Measure the range of growth rates that keeps a set feasible.

    Writes the size of the feasibility domain (summary.csv), each species' distance to exclusion
    (species.csv) and each pair's niche and fitness differences (pairs.csv).

    Give MATRIX, with or without --growth. Or take one --year and --plot from the --alpha, --lambda
    and --traits tables of `sympatry coexist`.
    """
    from sympatry.coexistence import feasibility_domain

    source = given.Given(
        matrix, growth, alpha, lambda_, traits, year, plot, model, published, columns
    )
    finish(source.run(feasibility_domain, species=species or None, rtol=rtol, seed=seed), out)
