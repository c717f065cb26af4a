"""`sympatry coexist`: coexistence–area curves."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sympatry.cli.common import (
    Checkpoint,
    Columns,
    Negate,
    Out,
    Scheduler,
    Seed,
    Threads,
    connect,
    finish,
    parse_columns,
)
from sympatry.errors import InputError


def _option(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def command(
    alpha: Annotated[
        Path, _option("--alpha", "FILE", "Interactions: focal, neighbour, alpha; or square.")
    ],
    lambda_: Annotated[Path, _option("--lambda", "FILE", "Fecundities: species, lambda.")],
    traits: Annotated[
        Path | None,
        _option("--traits", "FILE", "Seed rates: species, germination, survival. By default none."),
    ] = None,
    abundances: Annotated[
        Path | None,
        _option("--abundances", "FILE", "Counts, for the observed curve: species, abundance."),
    ] = None,
    rule: Annotated[
        str,
        _option(
            "--rule",
            "RULE",
            "Who counts in a plot: species in any community (or dominant), in the largest, in a "
            "stable one, in a saturated set, or that persist when the model is run. One of any, "
            "largest, stable, saturated, persistent.",
        ),
    ] = "any",
    dispersal: Annotated[
        float,
        _option(
            "--dispersal",
            "SHARE",
            "Under the rule persistent, the share of seeds that plots share.",
        ),
    ] = 0,
    negate: Negate = False,
    tolerance: Annotated[
        float,
        _option(
            "--tolerance",
            "SHARE",
            "Count no subset as feasible if changing each input by this share could undo it.",
        ),
    ] = 0,
    plot_area: Annotated[
        float | None,
        _option("--plot-area", "AREA", "The area of one plot. By default area is in plots."),
    ] = None,
    area_unit: Annotated[str, _option("--area-unit", "UNIT", "The unit of --plot-area.")] = "m²",
    published: Annotated[
        bool,
        _option(
            "--published",
            None,
            "Reproduce García-Callejas et al. (2021): their sign in the growth rate, and "
            "dominants not counted.",
        ),
    ] = False,
    model: Annotated[
        str | None,
        _option(
            "--model",
            "MODEL",
            "ricker, beverton-holt or law-watkinson. By default the λ table's, or else ricker.",
        ),
    ] = None,
    skip_unlisted: Annotated[
        bool,
        _option(
            "--skip-unlisted", None, "Do not count as area a plot-year that the λ table lacks."
        ),
    ] = False,
    communities: Annotated[
        bool,
        _option(
            "--communities/--no-communities",
            None,
            "Count and list communities. Without them the census stops once roles are certain.",
        ),
    ] = True,
    stability: Annotated[
        bool | None,
        _option(
            "--stability/--no-stability",
            None,
            "Judge each community's local stability. By default, when that is quick.",
        ),
    ] = None,
    compare_alpha: Annotated[
        Path | None, _option("--compare-alpha", "FILE", "The α of a second set of parameters.")
    ] = None,
    compare_lambda: Annotated[
        Path | None, _option("--compare-lambda", "FILE", "The λ of the second set.")
    ] = None,
    compare_rule: Annotated[
        str | None,
        _option("--compare-rule", "RULE", "The rule for the second set. By default the same."),
    ] = None,
    labels: Annotated[
        tuple[str, str] | None, _option("--labels", "NAME NAME", "What to call the two sets.")
    ] = None,
    nulls: Annotated[
        bool, _option("--nulls", None, "Test the curve against curves from shuffled α.")
    ] = False,
    seed_rates: Annotated[
        bool, _option("--seed-rates", None, "Rerun with germination and seed survival shifted.")
    ] = False,
    replicates: Annotated[
        int, _option("--replicates", "N", "Runs of each null model and each random shift.")
    ] = 100,
    interval: Annotated[
        float, _option("--interval", "SHARE", "The share of draws or replicates in a band.")
    ] = 0.95,
    columns: Columns = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    out: Out = Path("sympatry-coexist"),
) -> None:
    """Count feasible, stable or persistent species against area.

    Tries every subset of the species in each plot and year. Writes the observed and coexistence
    curves (curve.csv), each species' role (roles.csv) and the communities (communities.csv).

    Year, treatment, site and plot columns are optional in every table. A draw column in the α or λ
    table adds a posterior band to the curve and probabilities to the roles.
    """
    from sympatry.coexistence import coexistence_area

    if (compare_alpha is None) != (compare_lambda is None):
        raise InputError(
            "Give both --compare-alpha and --compare-lambda. If the two sets share a table, name "
            "it again."
        )
    with connect(scheduler) as executor:
        result = coexistence_area(
            alpha,
            lambda_,
            traits,
            abundances,
            rule=rule,
            dispersal=dispersal,
            negate=negate,
            tolerance=tolerance,
            published=published,
            model=model,
            plot_area=plot_area,
            area_unit=area_unit,
            skip_unlisted=skip_unlisted,
            communities=communities,
            stability=stability,
            compare=(compare_alpha, compare_lambda) if compare_alpha and compare_lambda else None,
            compare_rule=compare_rule,
            labels=labels,
            nulls=nulls,
            seed_rates=seed_rates,
            replicates=replicates,
            interval=interval,
            columns=parse_columns(columns),
            seed=seed,
            threads=threads,
            executor=executor,
            checkpoint=checkpoint,
        )
    finish(result, out)
