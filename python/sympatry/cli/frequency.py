"""`sympatry frequency`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import sympatry
from sympatry.cli.common import Columns, RunOptions, Seed, call

LogFrequency = Annotated[
    bool, typer.Option("--log-frequency", help="Regress growth on log frequency.")
]
WithinSites = Annotated[
    bool, typer.Option("--within-sites", help="Shuffle counts only among the rows of their site.")
]
Species = Annotated[
    list[str] | None,
    typer.Option("--species", metavar="NAME", help="Use only these species: A,B or repeated."),
]
Exclude = Annotated[
    list[str] | None,
    typer.Option(
        "--exclude", metavar="NAME", help="Leave out species or columns: A,B or repeated."
    ),
]


@dataclass(frozen=True, kw_only=True)
class FrequencyOptions:
    """The keywords of `frequency_dependence`."""

    table: Annotated[
        list[Path],
        typer.Argument(
            metavar="TABLE...",
            help="Counts through time, one community to a file: year, optionally site and "
            "treatment, and either a column for each species or the columns species and count.",
        ),
    ]
    shuffles: Annotated[int, typer.Option(metavar="N", help="Null tables to draw.")] = 5000
    published: Annotated[
        bool,
        typer.Option(
            "--published", help="Pair rows, skip species and compute p as the authors did."
        ),
    ] = False
    log_frequency: LogFrequency = False
    within_sites: WithinSites = False
    fdr: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="False-discovery control: bh (the default), storey (with --published) or none.",
        ),
    ] = None
    columns: Columns = None
    species: Species = None
    exclude: Exclude = None
    seed: Seed = None


def command(options: FrequencyOptions, run: RunOptions) -> "sympatry.FrequencyDependence":
    """Test whether rare species limit themselves more strongly.

    Regresses each species' growth on its frequency, and compares the pattern across species with
    that of shuffled counts. Writes communities.csv and species.csv. The roles for --column are
    year, site, block, plot, treatment, total, species, count, community, blank and ignore.
    """
    table = options.table if len(options.table) > 1 else options.table[0]
    return call(sympatry.frequency_dependence, options, run, table=table)
