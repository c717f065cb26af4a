"""`sympatry invasion`: the invasion graph of one set of species."""

from pathlib import Path

from sympatry.cli import one_matrix as given
from sympatry.cli.common import Columns, Out, Threads, finish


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
    threads: Threads = None,
    columns: Columns = None,
    out: Out = Path("sympatry-invasion"),
) -> None:
    """Build the invasion graph, and decide if a set is permanent.

    Writes the feasible communities (nodes.csv), the changes that invasion allows (edges.csv) and
    any cycles (cycles.csv). The limit is 24 species and 4,096 nodes; any 12 species fit.

    Give MATRIX and --growth. Or take one --year and --plot from the --alpha, --lambda and --traits
    tables of `sympatry coexist`.
    """
    from sympatry.coexistence import invasion_graph

    source = given.Given(
        matrix, growth, alpha, lambda_, traits, year, plot, model, published, columns
    )
    finish(source.run(invasion_graph, species=species or None, threads=threads), out)
