"""`sympatry invasion`: the invasion graph of one set of species."""

from pathlib import Path

from sympatry.cli.common import Out, Threads, finish
from sympatry.cli.one_matrix import Given, Species


def command(
    given: Given,
    species: Species = None,
    threads: Threads = None,
    out: Out = Path("sympatry-invasion"),
) -> None:
    """Build the invasion graph, and decide if a set is permanent.

    Writes the feasible communities (nodes.csv), the changes that invasion allows (edges.csv) and
    any cycles (cycles.csv). The limit is 24 species and 4,096 nodes; any 12 species fit.

    Give MATRIX and --growth. Or take one --year and --plot from the --alpha, --lambda and --traits
    tables of `sympatry coexist`.
    """
    from sympatry.community.invasion.graph import invasion_graph

    finish(invasion_graph(given.one(), None, species=species or None, threads=threads), out)
