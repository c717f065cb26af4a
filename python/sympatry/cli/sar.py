"""`sympatry sar`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import sympatry
from sympatry.cli.common import Columns, Seed, call, words
from sympatry.errors import InputError


def _minimum(options: list[str]) -> float | dict[str, float]:
    """The `--min-area` options: one number for all groups, or one for each group named."""
    least: dict[str, float] = {}
    for option in options:
        group, _, number = option.rpartition("=")
        try:
            least[group.strip()] = float(number)
        except ValueError:
            raise InputError(f"--min-area takes AREA or GROUP=AREA; got {option!r}.") from None
    if len(least) < len(options) or ("" in least and len(least) > 1):
        raise InputError("Give --min-area once for all islands, or once for each group.")
    return least.get("", least or 0.0)


@dataclass(frozen=True, kw_only=True)
class SarOptions:
    """The keywords of `fit_sar`."""

    area: Annotated[
        Path, typer.Argument(metavar="TABLE", help="One row for each island: area and richness.")
    ]
    family: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="How richness scatters: normal (least squares), poisson, negative_binomial, or "
            "lognormal (least squares on log-log axes).",
        ),
    ] = "normal"
    group: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADER", help="Fit each group in this column on its own. May be repeated."
        ),
    ] = None
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--model", metavar="NAME", help="Fit only these, as in power,loga. By default, all 20."
        ),
    ] = None
    min_area: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[GROUP=]AREA",
            help="Leave out smaller islands, and show the classic forms with and without them.",
        ),
    ] = None
    criterion: Annotated[
        str, typer.Option(metavar="NAME", help="What weighs the models: aicc, aic or bic.")
    ] = "aicc"
    screen: Annotated[
        bool, typer.Option("--screen", help="Give no weight to models that fail a residual check.")
    ] = False
    bootstrap: Annotated[
        int, typer.Option(metavar="N", help="Replicates for the bands; 0 for none.")
    ] = 400
    level: Annotated[float, typer.Option(metavar="P", help="Coverage of intervals and bands.")] = (
        0.95
    )
    predict: Annotated[
        list[float] | None,
        typer.Option(metavar="AREA", help="Predict richness at this area. May be repeated."),
    ] = None
    columns: Columns = None
    seed: Seed = None


def command(
    options: SarOptions,
    area_lost: Annotated[
        list[float],
        typer.Option(
            metavar="SHARE", help="Share of the largest island that is lost. May be repeated."
        ),
    ] = [0.1, 0.5, 0.9],  # noqa: B006
) -> "sympatry.SpeciesArea":
    """Fit, rank and average species-area models.

    Fits 20 models with no starting values, the straight and broken lines on log axes, and the
    model average with its band. Column roles: area (or log10_area, ln_area), richness, island,
    group; and habitats or age, which add the models that use them.
    """
    models, min_area = words(options.models), _minimum(options.min_area or [])
    return call(sympatry.fit_sar, options, models=models, min_area=min_area, area_lost=area_lost)
