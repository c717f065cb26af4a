"""`sympatry census`."""

from pathlib import Path
from typing import Annotated

import typer

from sympatry.cli.common import (
    Checkpoint,
    Columns,
    Out,
    Scheduler,
    Threads,
    connect,
    finish,
    parse_columns,
)

_MOST_LISTED = 1_000_000
# Listing walks the subsets again, so it is done unasked only while that is quick.
_UNASKED_SPECIES = 26
_UNASKED_ROWS = 100_000


def command(
    matrix: Annotated[
        Path,
        typer.Argument(
            metavar="MATRIX",
            help="Effects of neighbours (columns) on focal species (rows); positive is "
            "competition. Square, or long with focal, neighbour and alpha.",
        ),
    ],
    growth: Annotated[Path, typer.Option(metavar="FILE", help="A growth rate for each species.")],
    stability: Annotated[
        bool, typer.Option("--stability", help="Judge local stability too. Far slower.")
    ] = False,
    kind: Annotated[
        str | None,
        typer.Option(
            "--list",
            metavar="KIND",
            help="Write up to a million subsets to subsets.csv: feasible, saturated, stable, "
            "borderline or solvable. By default the feasible ones, if they are few.",
        ),
    ] = None,
    column: Columns = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    out: Out = Path("sympatry-census"),
) -> None:
    """Judge every subset of the species in one interaction matrix."""
    from sympatry._checks import one_of
    from sympatry.community.kernel import KINDS
    from sympatry.community.subsets import census, with_listing

    if kind is not None:
        one_of(kind, "--list", KINDS)
    with connect(scheduler) as executor:
        result = census(
            matrix,
            growth,
            threads,
            stability=stability or kind in ("stable", "borderline"),
            columns=parse_columns(column),
            executor=executor,
            checkpoint=checkpoint,
        )
    if kind or (len(result.labels) <= _UNASKED_SPECIES and result.n_feasible <= _UNASKED_ROWS):
        result = with_listing(result, kind or "feasible", _MOST_LISTED)
    finish(result, out)
