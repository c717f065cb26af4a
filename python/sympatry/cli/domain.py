"""`sympatry domain`: the feasibility domain of one set of species."""

import re
from typing import Annotated

import typer

import sympatry
from sympatry.cli.common import Seed
from sympatry.cli.inputs import MatrixOptions, Species
from sympatry.errors import InputError


def _sizes(text: str) -> list[int]:
    sizes: list[int] = []
    for part in text.split(","):
        if not (found := re.fullmatch(r" *(\d{1,4})(?: *[-–:] *(\d{1,4}))? *", part)):
            raise InputError(f"--size takes whole numbers, as in 2,3 or 2-6; got {text!r}.")
        sizes += range(int(found[1]), int(found[2] or found[1]) + 1)
    return sizes


def command(
    given: MatrixOptions,
    species: Species = None,
    size: Annotated[
        str | None,
        typer.Option(
            "--size",
            metavar="2,3",
            help="Take every subset of these sizes, in every treatment, year and plot, as one "
            "table (subsets.csv). A range such as 2-6 will do.",
        ),
    ] = None,
    rtol: Annotated[
        float,
        typer.Option("--rtol", metavar="ERROR", help="Relative standard error of sampled shares."),
    ] = 1e-3,
    seed: Seed = None,
) -> "sympatry.results.Result":
    """Measure the range of growth rates that keeps a set feasible.

    Writes the size of the feasibility domain (summary.csv), each species' distance to exclusion
    (species.csv) and each pair's niche and fitness differences (pairs.csv).

    Give the folder of a fit, a MATRIX with its growth rates, or --alpha and --lambda. Choose among
    places with --year, --plot and --treatment.
    """
    if size is None:
        return sympatry.feasibility_domain(given.chosen(), species=species, rtol=rtol, seed=seed)
    sizes = _sizes(size)
    return sympatry.subset_domains(
        given.chosen(), size=sizes, species=species, rtol=rtol, seed=seed
    )
