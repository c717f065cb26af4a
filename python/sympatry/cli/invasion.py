"""`sympatry invasion`: the invasion graph of one set of species."""

from pathlib import Path

from sympatry.cli.common import Out, Threads, finish
from sympatry.cli.inputs import MatrixOptions, Species


def command(
    given: MatrixOptions,
    species: Species = None,
    threads: Threads = None,
    out: Out = Path("sympatry-invasion"),
) -> None:
    """Build the invasion graph, and decide if a set is permanent.

    Writes the feasible communities (nodes.csv), the changes that invasion allows (edges.csv) and
    any cycles (cycles.csv). The limit is 24 species and 4,096 nodes; any 12 species fit.

    Give the folder of a fit, a MATRIX with its growth rates, or --alpha and --lambda. Choose among
    places with --year, --plot and --treatment.
    """
    from sympatry.community.invasion.graph import invasion_graph

    finish(invasion_graph(given.chosen(), species=species or None, threads=threads), out)
