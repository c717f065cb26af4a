"""`sympatry states`: every end state of one community."""

from pathlib import Path
from typing import Annotated

import typer

from sympatry.cli.common import Checkpoint, Out, Scheduler, Threads, connect, finish
from sympatry.cli.inputs import MatrixOptions, Species


def command(
    given: MatrixOptions,
    species: Species = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            "--time-limit",
            metavar="SECONDS",
            help="Stop then, with a list that says it is incomplete; inf for never. By default "
            "600, or at once if the search needs far longer; never with --checkpoint or "
            "--scheduler.",
        ),
    ] = None,
    max_states: Annotated[
        int | None,
        typer.Option(
            "--max-states",
            metavar="N",
            help="Stop likewise past N states. By default five million over the number of species.",
        ),
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(
            "--tolerance",
            metavar="SHARE",
            help="How wrong each input may be, such as 1e-12. Subsets that so small a change "
            "could undo are not feasible. By default verdicts are exact.",
        ),
    ] = 0,
    starts: Annotated[
        int, typer.Option("--starts", metavar="N", help="Random starts for the basins; 0 for none.")
    ] = 100,
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="Seed for those starts.")] = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    out: Out = Path("sympatry-states"),
) -> None:
    """List every end state of a community, even of 100 species.

    An end state is an equilibrium that no absent species can invade. Writes each with its stability
    and basin (states.csv), and its abundances and invasion rates (abundances.csv).

    Give the folder of a fit, a MATRIX with its growth rates, or --alpha and --lambda. Choose among
    places with --year, --plot and --treatment.
    """
    from sympatry.community.states.analysis import end_states

    community = given.chosen()
    with connect(scheduler) as executor:
        result = end_states(
            community,
            threads=threads,
            time_limit=time_limit,
            max_states=max_states,
            tolerance=tolerance,
            starts=starts,
            seed=seed,
            species=species or None,
            executor=executor,
            checkpoint=checkpoint,
        )
    finish(result, out)
