"""`sympatry census`."""

from dataclasses import dataclass
from typing import Annotated

import typer

import sympatry
from sympatry.cli.common import RunOptions, call
from sympatry.cli.inputs import MatrixOptions, Species, Tolerance

_MOST_LISTED = 1_000_000
# Listing walks the subsets again, so it is done unasked only while that is quick.
_UNASKED_SUBSETS = 2**26
_UNASKED_ROWS = 100_000


@dataclass(frozen=True, kw_only=True)
class CensusOptions:
    """The keywords of `census`."""

    species: Species = None
    max_size: Annotated[
        int | None,
        typer.Option(
            "--max-size",
            metavar="N",
            help="Judge only subsets of at most N species. The pool may then have hundreds.",
        ),
    ] = None
    tolerance: Tolerance = 0
    stability: Annotated[
        bool, typer.Option("--stability", help="Judge local stability too. Slower.")
    ] = False


def command(
    given: MatrixOptions,
    options: CensusOptions,
    run: RunOptions,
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
) -> "sympatry.Census":
    """Judge every subset of the species in one interaction matrix.

    Give the folder of a fit, a MATRIX with its growth rates, or --alpha and --lambda. Choose among
    places with --year, --plot and --treatment.
    """
    from sympatry._checks import one_of
    from sympatry.community.kernel import KINDS, STABILITY_KINDS
    from sympatry.community.subsets.analysis import census, with_listing

    if kind is not None:
        kind = one_of(kind.replace("-", "_"), "--list", KINDS)
    stability = options.stability or kind in STABILITY_KINDS
    result = call(census, options, run, A=given.chosen(), stability=stability)
    is_light = (
        result.summary["subsets"][0] < _UNASKED_SUBSETS and result.n_feasible <= _UNASKED_ROWS
    )
    if kind or is_light:
        result = with_listing(result, kind or "feasible", _MOST_LISTED)
    return result
