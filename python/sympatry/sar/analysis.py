"""The whole species–area analysis of a table of islands."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats, chosen_seed, one_of, real_number, whole_number
from sympatry.errors import InputError
from sympatry.runs.progress import progress
from sympatry.sar import lines
from sympatry.sar.catalogue import MODELS, as_model
from sympatry.sar.ensemble import CURVE_COLUMNS, Ensemble, build_ensemble
from sympatry.sar.fit import positive_areas
from sympatry.sar.inference import CRITERIA
from sympatry.sar.model import Model
from sympatry.sar.result import SpeciesArea, lost_shares, stacked
from sympatry.sar.selection import classic_row, parameter_rows, select
from sympatry.sar.survey import minimum_areas, read_survey
from sympatry.sar.wording import data_cautions, in_group
from sympatry.tables import Source

_MOST_ISLANDS = 100_000
_MOST_GROUPS = 500
_MOST_REPLICATES = 200_000
_CURVE_POINTS = 120


@dataclass(frozen=True)
class _Plan:
    """The checked options, which every group shares."""

    models: dict[str, Model]
    criterion: str
    screen: bool
    bootstrap: int
    level: float
    predict: Floats
    area_lost: Floats
    seed: int


def fit_sar(
    area: ArrayLike | Source,
    richness: ArrayLike | None = None,
    *,
    group: ArrayLike | None = None,
    columns: Mapping[str, str] | None = None,
    models: Iterable[str | Model] | None = None,
    min_area: float | Mapping[str, float] = 0.0,
    criterion: str = "aicc",
    screen: bool = False,
    bootstrap: int = 400,
    level: float = 0.95,
    predict: ArrayLike = (),
    area_lost: ArrayLike = (0.1, 0.5, 0.9),
    seed: int | None = None,
) -> SpeciesArea:
    """Fits, ranks and averages species–area models, with no starting values.

    Models are fitted by least squares on untransformed richness. Model i has the weight
    exp(−Δᵢ/2) / Σ exp(−Δⱼ/2), where Δ is its criterion less the lowest (Burnham & Anderson 2002).

    Args:
        area: Positive areas, in any unit. Or a table (a path or a DataFrame) with a column of
            areas and one of richness.
        richness: The number of species at each area; leave it out with a table.
        group: Fits each group on its own. A label for each island or, with a table, a header.
        columns: A table's header for any of the roles area, richness, island and group.
        models: Names of built-in models, and your own `Model`s. By default, all twenty.
        min_area: Leaves out islands smaller than this: one number, or one by name of group.
            The power law and the semi-log are then fitted with and without them.
        criterion: What ranks and weighs the models: "aicc", "aic" or "bic".
        screen: Whether to give no weight to models that fail a residual check at p < 0.05.
        bootstrap: Replicates for the bands; 0 for no bands.
        level: The coverage of every interval and band.
        predict: Areas at which to tabulate predictions.
        area_lost: Shares of the largest island, from 0 up to 1, whose loss to tabulate.
        seed: Seeds the bootstrap. By default a new one, which the result records.

    Raises:
        InputError: An area is not positive, a richness is negative or missing, or there are not
            two different areas to fit.
    """
    plan = _Plan(
        _chosen_models(models),
        one_of(
            criterion.lower() if isinstance(criterion, str) else criterion, "criterion", CRITERIA
        ),
        bool(screen),
        whole_number(bootstrap, "bootstrap"),
        real_number(level, "level", above=0, below=1),
        positive_areas(predict).ravel(),
        lost_shares(area_lost),
        chosen_seed(seed),
    )
    survey = read_survey(area, richness, group, columns)
    _refuse_if_too_large(len(survey.islands), survey.islands["group"].nunique(), plan.bootstrap)
    groups = survey.groups()
    least = minimum_areas(min_area, list(groups))
    _require_two_areas(groups, least)
    tables: dict[str, dict[str, pd.DataFrame]] = {}
    ensembles, cautions = {}, list(survey.cautions)
    with progress("Fitting species–area models", len(groups)) as advance, np.errstate(all="ignore"):
        for name, islands in groups.items():
            tables[name], ensembles[name], said = _analyse(islands, least[name], plan)
            cautions += [in_group(name, caution) for caution in said]
            advance(1)
    if 0 < plan.bootstrap * (1 - plan.level) < 5:
        cautions.append(f"{plan.bootstrap} replicates are too few for steady bands. Use more.")
    joined: dict[str, Any] = {
        kind: stacked({name: own[kind] for name, own in tables.items()}, survey.grouped)
        for kind in next(iter(tables.values()))
    }
    settings = vars(plan) | {
        "models": list(plan.models),
        "min_area": least if isinstance(min_area, Mapping) else float(min_area),
        "predict": plan.predict.tolist(),
        "area_lost": plan.area_lost.tolist(),
    }
    return SpeciesArea(
        **joined,
        unit=survey.unit,
        _ensembles={name: vars(ensemble) for name, ensemble in ensembles.items()},
        _own_models={name: model for name, model in plan.models.items() if name not in MODELS},
        settings=settings,
        inputs=survey.inputs,
        notes=survey.notes,
        cautions=tuple(cautions),
    )


def _chosen_models(models: Iterable[str | Model] | None) -> dict[str, Model]:
    if models is None:
        return dict(MODELS)
    several = isinstance(models, Iterable) and not isinstance(models, str)
    given: list[Any] = list(models) if several else [models]
    chosen: dict[str, Model] = {}
    for model in map(as_model, given):
        taken = MODELS.get(model.name, chosen.get(model.name, model)) is not model
        if taken or model.name in ("group", *CURVE_COLUMNS):
            raise InputError(f"The name {model.name!r} is taken. Give your model another.")
        chosen[model.name] = model
    if not chosen:
        raise InputError("models is empty. Name at least one, or leave it out to fit them all.")
    return chosen


def _refuse_if_too_large(islands: int, groups: int, bootstrap: int) -> None:
    limits = (
        (islands, _MOST_ISLANDS, "islands", 3e-4, "Fit a sample, or one model with fit_model."),
        (groups, _MOST_GROUPS, "groups", 1.0, "Check the group column, or split the table."),
        (groups * bootstrap, _MOST_REPLICATES, "replicates in all", 1e-3, "Lower bootstrap."),
    )
    for count, most, what, seconds, remedy in limits:
        if count > most:
            raise InputError(
                f"{count:,} {what} would take about {count * seconds / 60:,.1f} minutes, and the "
                f"limit is {most:,}. {remedy}"
            )


def _require_two_areas(groups: dict[str, pd.DataFrame], least: dict[str, float]) -> None:
    areas = {name: islands["area"] for name, islands in groups.items()}
    if any(area[area >= least[name]].nunique() > 1 for name, area in areas.items()):
        return
    if any(area.nunique() > 1 for area in areas.values()):
        largest = max(area.max() for area in areas.values())
        raise InputError(
            f"min_area leaves fewer than two different areas to fit; the largest island is "
            f"{largest:g}. Lower it, and check its unit."
        )
    if len(groups) > 1:
        raise InputError("No group has two different areas. Check which column holds the groups.")
    raise InputError("A curve needs at least two different areas. Add islands of other sizes.")


def _analyse(
    islands: pd.DataFrame, least: float, plan: _Plan
) -> tuple[dict[str, pd.DataFrame], Ensemble, list[str]]:
    """One group's tables by the result's names for them, its ensemble and its cautions."""
    all_area, all_richness = islands["area"].to_numpy(), islands["richness"].to_numpy()
    used = all_area >= least
    area, richness = all_area[used], all_richness[used]
    models = list(plan.models.values())
    ranked = select(models, area, richness, criterion=plan.criterion, screen=plan.screen)
    ensemble = build_ensemble(
        ranked.fits,
        ranked.table["weight"].fillna(0).to_numpy(),
        area,
        richness,
        criterion=plan.criterion,
        replicates=plan.bootstrap,
        # Every group starts the same stream, so its band does not depend on the other groups.
        rng=np.random.default_rng(plan.seed),
    )
    ladder = np.geomspace(area[0], area[-1], _CURVE_POINTS) if len(area) else area
    classic = [{"islands": "all", **classic_row(all_area, all_richness)}]
    if not used.all():
        classic.append({"islands": "large", **classic_row(area, richness)})
    fitted = np.full(len(used), np.nan)
    fitted[used] = ensemble.without_replicates().predict(plan.models, area, plan.level)["average"]
    tables = {
        "table": ranked.table,
        "parameters": pd.DataFrame(
            [row for fit in ranked.fits for row in parameter_rows(fit, area, plan.level)]
        ),
        "classic": pd.DataFrame(classic),
        "lines": pd.DataFrame(
            lines.straight_lines(area, richness, plan.level), columns=lines.LINE_COLUMNS
        ),
        "breakpoints": pd.DataFrame(
            lines.breakpoints(area, richness, plan.level), columns=lines.BREAK_COLUMNS
        ),
        "loss": ensemble.loss(plan.models, plan.area_lost, None, plan.level),
        "predictions": ensemble.predict(plan.models, plan.predict, plan.level),
        "curve": ensemble.predict(plan.models, ladder, plan.level).drop(columns="extrapolated"),
        "islands": islands.drop(columns="group").assign(
            used=used, fitted=fitted, residual=all_richness - fitted
        ),
    }
    return tables, ensemble, data_cautions(area, richness, tables) + ranked.cautions
