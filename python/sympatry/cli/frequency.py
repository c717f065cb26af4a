"""`sympatry frequency`."""

from pathlib import Path
from typing import Annotated

import typer

from sympatry.cli.common import (
    Checkpoint,
    Columns,
    Out,
    Scheduler,
    Seed,
    Threads,
    connect,
    finish,
    parse_columns,
)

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


def command(
    tables: Annotated[
        list[Path],
        typer.Argument(
            metavar="TABLE...",
            help="Counts through time, one community to a file: year, optionally site and "
            "treatment, and either a column for each species or the columns species and count.",
        ),
    ],
    shuffles: Annotated[int, typer.Option(metavar="N", help="Null tables to draw.")] = 5000,
    published: Annotated[
        bool,
        typer.Option(
            "--published", help="Pair rows, skip species and compute p as the authors did."
        ),
    ] = False,
    log_frequency: LogFrequency = False,
    within_sites: WithinSites = False,
    fdr: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="False-discovery control: bh (the default), storey (with --published) or none.",
        ),
    ] = None,
    column: Columns = None,
    species: Species = None,
    exclude: Exclude = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    out: Out = Path("sympatry-frequency"),
) -> None:
    """Test whether rare species limit themselves more strongly.

    Regresses each species' growth on its frequency, and compares the pattern across species with
    that of shuffled counts. Writes communities.csv and species.csv. The roles for --column are
    year, site, block, plot, treatment, total, species, count, community, blank and ignore.
    """
    from sympatry.frequency import frequency_dependence

    with connect(scheduler) as executor:
        result = frequency_dependence(
            tables if len(tables) > 1 else tables[0],
            shuffles=shuffles,
            seed=seed,
            published=published,
            threads=threads,
            log_frequency=log_frequency,
            within_sites=within_sites,
            fdr=fdr,
            columns=parse_columns(column),
            species=species or None,
            exclude=exclude,
            executor=executor,
            checkpoint=checkpoint,
        )
    finish(result, out)
