"""`sympatry states`: every end state of one community."""

from dataclasses import dataclass
from typing import Annotated

import typer

import sympatry
from sympatry.cli.common import RunOptions, call
from sympatry.cli.inputs import MatrixOptions, Species, Tolerance


@dataclass(frozen=True, kw_only=True)
class StatesOptions:
    """The keywords of `end_states`."""

    species: Species = None
    time_limit: Annotated[
        float | None,
        typer.Option(
            "--time-limit",
            metavar="SECONDS",
            help="Stop then, with a list that says it is incomplete; inf for never. By default "
            "600, or at once if the search needs far longer; never with --checkpoint or "
            "--scheduler.",
        ),
    ] = None
    max_states: Annotated[
        int | None,
        typer.Option(
            "--max-states",
            metavar="N",
            help="Stop likewise past N states. By default five million over the number of species.",
        ),
    ] = None
    tolerance: Tolerance = 0
    starts: Annotated[
        int, typer.Option("--starts", metavar="N", help="Random starts for the basins; 0 for none.")
    ] = 100
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="Seed for those starts.")] = 0


def command(given: MatrixOptions, options: StatesOptions, run: RunOptions) -> "sympatry.EndStates":
    """List every end state of a community, even of 100 species.

    An end state is an equilibrium that no absent species can invade. Writes each with its stability
    and basin (states.csv), and its abundances and invasion rates (abundances.csv).

    Give the folder of a fit, a MATRIX with its growth rates, or --alpha and --lambda. Choose among
    places with --year, --plot and --treatment.
    """
    return call(sympatry.end_states, options, run, A=given.chosen())
