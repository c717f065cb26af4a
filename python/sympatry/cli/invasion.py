"""`sympatry invasion`: the invasion graph of one set of species."""

import sympatry
from sympatry.cli.common import Threads
from sympatry.cli.inputs import MatrixOptions, Species


def command(
    given: MatrixOptions, species: Species = None, threads: Threads = None
) -> "sympatry.InvasionGraph":
    """Build the invasion graph, and decide if a set is permanent.

    Writes the feasible communities (nodes.csv), the changes that invasion allows (edges.csv) and
    any cycles (cycles.csv). The limit is 24 species and 4,096 nodes; any 12 species fit.

    Give the folder of a fit, a MATRIX with its growth rates, or --alpha and --lambda. Choose among
    places with --year, --plot and --treatment.
    """
    return sympatry.invasion_graph(given.chosen(), species=species, threads=threads)
