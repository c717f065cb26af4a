"""`sympatry coexist`: coexistence–area curves."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import sympatry
from sympatry.cli.common import RunOptions, Seed, call
from sympatry.cli.dynamics import Coordinates, DispersalDistance
from sympatry.cli.inputs import ParameterOptions, Published, option
from sympatry.errors import InputError


def _shares(given: object) -> list[float]:
    """Numbers with commas between them."""
    text = str(given)
    if re.fullmatch(r"0,\d+", text):
        number, second = text.replace(",", "."), f"{text}.0"
        raise typer.BadParameter(f"write {number} for one share, or {second} for two.")
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise typer.BadParameter(f"give numbers such as 0.05,0,0.2; got {text!r}.") from None


@dataclass(frozen=True, kw_only=True)
class CoexistOptions:
    """The keywords of `coexistence_area`."""

    abundances: Annotated[
        Path | None,
        option("--abundances", "FILE", "Counts, for the observed curve: species, abundance."),
    ] = None
    rule: Annotated[
        str,
        option(
            "--rule",
            "RULE",
            "Who counts in a plot: species in any community (or dominant), in the largest, in a "
            "stable one, in a saturated set, or that persist when the model is run. One of "
            "{rules}.",
        ),
    ] = "any"
    dispersal: Annotated[
        Any,
        typer.Option(
            "--dispersal",
            metavar="SHARES",
            parser=_shares,
            help="Under the rule persistent, the share of seeds that plots share. Give several, as "
            "in 0.05,0,0.2, to see the curve at the others too.",
        ),
    ] = 0
    coordinates: Coordinates = None
    dispersal_distance: DispersalDistance = None
    nested: Annotated[
        bool,
        option("--nested", None, "Add each plot's nearest neighbours first. Needs --coordinates."),
    ] = False
    causes: Annotated[
        bool,
        option(
            "--causes",
            None,
            "Under the rule persistent, split the curve's rise among the species pool, λ, α, "
            "priority and dispersal.",
        ),
    ] = False
    tolerance: Annotated[
        float,
        option(
            "--tolerance",
            "SHARE",
            "Count no subset as feasible if changing each input by this share could undo it.",
        ),
    ] = 0
    plot_area: Annotated[
        float | None,
        option("--plot-area", "AREA", "The area of one plot. By default area is in plots."),
    ] = None
    area_unit: Annotated[str, option("--area-unit", "UNIT", "The unit of --plot-area.")] = "m²"
    published: Published = False
    skip_unlisted: Annotated[
        bool,
        option("--skip-unlisted", None, "Do not count as area a plot-year that the λ table lacks."),
    ] = False
    communities: Annotated[
        bool,
        option(
            "--communities/--no-communities",
            None,
            "Count and list communities. Without them the census stops once roles are certain.",
        ),
    ] = True
    stability: Annotated[
        bool | None,
        option(
            "--stability/--no-stability",
            None,
            "Judge each community's local stability. By default, when that is quick.",
        ),
    ] = None
    nulls: Annotated[
        bool, option("--nulls", None, "Test the curve against curves from shuffled α.")
    ] = False
    seed_rates: Annotated[
        bool, option("--seed-rates", None, "Rerun with germination and seed survival shifted.")
    ] = False
    replicates: Annotated[
        int, option("--replicates", "N", "Runs of each null model and each random shift.")
    ] = 100
    interval: Annotated[
        float, option("--interval", "SHARE", "The share of draws or replicates in a band.")
    ] = 0.95
    seed: Seed = None
    compare_rule: Annotated[
        str | None,
        option("--compare-rule", "RULE", "The rule for the second set. By default the same."),
    ] = None
    labels: Annotated[
        tuple[str, str] | None, option("--labels", "NAME NAME", "What to call the two sets.")
    ] = None


def command(
    given: ParameterOptions,
    options: CoexistOptions,
    compare_alpha: Annotated[
        Path | None, option("--compare-alpha", "FILE", "The α of a second set, or a second fit.")
    ] = None,
    compare_lambda: Annotated[
        Path | None, option("--compare-lambda", "FILE", "The λ of the second set.")
    ] = None,
    *,
    run: RunOptions,
) -> "sympatry.CoexistenceArea":
    """Count feasible, stable or persistent species against area.

    Tries every subset of the species in each plot and year. Writes the observed and coexistence
    curves (curve.csv), each species' role (roles.csv) and the communities (communities.csv).

    Give the folder of a fit, which brings a band for the curve and probabilities for the roles.
    Or give --alpha and --lambda, in which year, treatment, site, plot and draw are optional.
    """
    compare: Path | tuple[Path, Path] | None = compare_alpha
    if compare_alpha and compare_lambda:
        compare = compare_alpha, compare_lambda
    elif compare_lambda or (compare_alpha and not compare_alpha.is_dir()):
        raise InputError(
            "Give both --compare-alpha and --compare-lambda. If the two sets share a table, name "
            "it again."
        )
    alpha = given.read(published=options.published)
    return call(sympatry.coexistence_area, options, run, alpha=alpha, compare=compare)
