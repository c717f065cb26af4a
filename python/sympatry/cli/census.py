"""`sympatry census`."""

from pathlib import Path
from typing import Annotated

import typer

from sympatry.cli.common import Checkpoint, Out, Scheduler, Threads, connect, finish
from sympatry.cli.inputs import MatrixOptions, Species

_MOST_LISTED = 1_000_000
# Listing walks the subsets again, so it is done unasked only while that is quick.
_UNASKED_SUBSETS = 2**26
_UNASKED_ROWS = 100_000


def command(
    given: MatrixOptions,
    species: Species = None,
    max_size: Annotated[
        int | None,
        typer.Option(
            "--max-size",
            metavar="N",
            help="Judge only subsets of at most N species. The pool may then have hundreds.",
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
    stability: Annotated[
        bool, typer.Option("--stability", help="Judge local stability too. Slower.")
    ] = False,
    kind: Annotated[
        str | None,
        typer.Option(
            "--list",
            metavar="KIND",
            help="Write up to a million subsets to subsets.csv: feasible, saturated, stable, "
            "saturated_stable (both), borderline, fragile or solvable. By default the feasible "
            "ones, if they are few.",
        ),
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    out: Out = Path("sympatry-census"),
) -> None:
    """Judge every subset of the species in one interaction matrix.

    Give the folder of a fit, a MATRIX with its growth rates, or --alpha and --lambda. Choose among
    places with --year, --plot and --treatment.
    """
    from sympatry._checks import one_of
    from sympatry.community.kernel import KINDS, STABILITY_KINDS
    from sympatry.community.subsets.analysis import census, with_listing

    if kind is not None:
        kind = one_of(kind.replace("-", "_"), "--list", KINDS)
    community = given.chosen()
    with connect(scheduler) as executor:
        result = census(
            community,
            threads=threads,
            stability=stability or kind in STABILITY_KINDS,
            tolerance=tolerance,
            max_size=max_size,
            species=species or None,
            executor=executor,
            checkpoint=checkpoint,
        )
    is_light = (
        result.summary["subsets"][0] < _UNASKED_SUBSETS and result.n_feasible <= _UNASKED_ROWS
    )
    if kind or is_light:
        result = with_listing(result, kind or "feasible", _MOST_LISTED)
    finish(result, out)
