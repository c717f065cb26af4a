"""The whole species–area analysis of a table of islands."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats, chosen_seed, one_of, real_number, whole_number
from sympatry.runs.progress import progress
from sympatry.sar import lines
from sympatry.sar.averaging.bootstrap import bootstrap as resample
from sympatry.sar.averaging.ensemble import Ensemble
from sympatry.sar.breaks import leads_over_smooth
from sympatry.sar.catalogue import BUILT_IN
from sympatry.sar.covariates import trends, typical_note
from sympatry.sar.families import as_family
from sympatry.sar.fitting.noise import Counts
from sympatry.sar.fitting.places import Places
from sympatry.sar.inference import CRITERIA
from sympatry.sar.inputs import options
from sympatry.sar.inputs.arrays import given_covariates, positive_areas
from sympatry.sar.inputs.options import SarPlan
from sympatry.sar.inputs.survey import IslandTable, read_survey
from sympatry.sar.model import Model
from sympatry.sar.result import SpeciesArea, stacked
from sympatry.sar.selection import Selection, classic_row, parameter_rows, select
from sympatry.sar.wording.cautions import group_cautions
from sympatry.sar.wording.findings import in_group
from sympatry.tables import Source

_CURVE_POINTS = 120


@dataclass(frozen=True)
class _GroupResult:
    """One group's tables, by the result's names for them, its ensemble and its cautions."""

    tables: dict[str, pd.DataFrame]
    ensemble: Ensemble
    cautions: list[str]


def fit_sar(
    area: ArrayLike | Source,
    richness: ArrayLike | None = None,
    *,
    family: str = "normal",
    covariates: Mapping[str, ArrayLike] | None = None,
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

    Model i has the weight exp(−Δᵢ/2) / Σ exp(−Δⱼ/2), where Δ is its criterion less the lowest
    (Burnham & Anderson 2002).

    Args:
        area: Positive areas, in any unit. Or a table (a path or a DataFrame) with a column of
            areas and one of richness.
        richness: The number of species at each area; leave it out with a table.
        family: How richness scatters: "normal" (least squares on untransformed richness),
            "poisson", "negative_binomial" or "lognormal" (least squares on ln S).
        covariates: With arrays, further columns by name, such as "habitats" or "age".
        group: Fits each group on its own. A label for each island or, with a table, headers.
        columns: A table's header for any of the roles area, richness, island, group, habitats,
            age, your own covariates and ignore.
        models: Names of built-in models, and any `Model` of your own. By default, the twenty
            of area alone, and those that use any covariate named in `covariates` or `columns`.
        min_area: Leaves out islands smaller than this: one number, or one by name of group.
            The power law and the semi-log are then fitted with and without them.
        criterion: What ranks and weighs the models: "aicc", "aic" or "bic".
        screen: Whether to give no weight to models that fail a residual check at p < 0.05.
        bootstrap: Replicates for the bands; 0 for no bands.
        level: The coverage of every interval and band.
        predict: Areas at which to tabulate predictions.
        area_lost: Shares of the largest island, from 0 up to 1, whose loss to tabulate.
        seed: Seeds the bootstrap. By default a new one, which the result records.

    Returns:
        The ranked models, their parameters, the average with its band, and the species lost.

    Raises:
        InputError: An area is not positive, a richness is negative, missing or unfit for the
            family, a covariate is missing or out of range, or there are not two different areas.

    Examples:
        >>> import sympatry
        >>> area, richness = [1, 3, 9, 20, 80, 250, 900], [9, 15, 19, 27, 33, 56, 74]
        >>> fit = sympatry.fit_sar(area, richness, family="poisson", models=["power", "linear"])
        >>> fit.table["model"].tolist()
        ['power', 'linear']
    """
    given = given_covariates(covariates)
    roles = [str(role).lower() for role in columns] if isinstance(columns, Mapping) else []
    plan = SarPlan(
        options.chosen_models(models, [*given, *roles]),
        one_of(
            criterion.lower() if isinstance(criterion, str) else criterion, "criterion", CRITERIA
        ),
        bool(screen),
        whole_number(bootstrap, "bootstrap"),
        real_number(level, "level", above=0, below=1),
        positive_areas(predict).ravel(),
        options.lost_shares(area_lost),
        chosen_seed(seed),
        as_family(family),
    )
    survey = read_survey(area, richness, group, columns, given, plan)
    options.refuse_if_too_large(survey.islands, plan)
    groups, found = survey.groups(), {}
    least = options.minimum_areas(min_area, groups)
    with progress("Fitting species–area models", len(groups)) as advance, np.errstate(all="ignore"):
        for name, islands in groups.items():
            found[name] = _analyse(islands, least[name], plan)
            advance(1)
    recorded = least if isinstance(min_area, Mapping) else float(min_area)
    return _result(found, survey, plan, recorded)


def _result(
    groups: dict[str, _GroupResult],
    survey: IslandTable,
    plan: SarPlan,
    min_area: float | dict[str, float],
) -> SpeciesArea:
    cautions = list(survey.cautions)
    cautions += [in_group(name, said) for name, group in groups.items() for said in group.cautions]
    if 0 < plan.bootstrap * (1 - plan.level) < 5:
        cautions.append(f"{plan.bootstrap} replicates are too few for steady bands. Use more.")
    tables: dict[str, Any] = {
        kind: stacked({name: group.tables[kind] for name, group in groups.items()}, survey.grouped)
        for kind in next(iter(groups.values())).tables
    }
    return SpeciesArea(
        **tables,
        unit=survey.unit,
        _ensembles={name: vars(group.ensemble) for name, group in groups.items()},
        _own_models={name: m for name, m in plan.models.items() if BUILT_IN.get(name) is not m},
        settings=plan.settings() | {"min_area": min_area},
        inputs=survey.inputs,
        notes=survey.notes + tuple(map(typical_note, plan.covariates)),
        cautions=tuple(cautions),
    )


def _observed(islands: pd.DataFrame, plan: SarPlan) -> tuple[Places, Floats]:
    covariates = {name: islands[name].to_numpy() for name in plan.covariates}
    return Places(islands["area"].to_numpy(), covariates), islands["richness"].to_numpy()


def _analyse(islands: pd.DataFrame, least: float, plan: SarPlan) -> _GroupResult:
    islands = islands.drop(columns="group").assign(used=islands["area"] >= least)
    places, richness = _observed(islands[islands["used"]], plan)
    models, noise, area, level = plan.models, plan.family.noise, places.area, plan.level
    ranked = select(
        models.values(), noise, places, richness, criterion=plan.criterion, screen=plan.screen
    )
    ensemble = _ensemble(ranked, places, richness, plan)
    ladder = ensemble.places(np.geomspace(area[0], area[-1], _CURVE_POINTS) if len(area) else area)
    classic = [{"islands": "all", **classic_row(noise, *_observed(islands, plan))}]
    if not islands["used"].all():
        classic.append({"islands": "large", **classic_row(noise, places, richness)})
    parameters = [row for fit in ranked.fits for row in parameter_rows(fit, places, level)]
    straight = lines.straight_lines(area, richness, level)
    broken = pd.DataFrame(lines.breakpoints(area, richness, level), columns=lines.BREAK_COLUMNS)
    broken["lead"] = leads_over_smooth(broken, ranked.fits, noise, places, richness)
    tables = {
        "table": ranked.table,
        "parameters": pd.DataFrame(parameters),
        "classic": pd.DataFrame(classic),
        "lines": pd.DataFrame(straight, columns=lines.LINE_COLUMNS),
        "breakpoints": broken,
        "loss": ensemble.loss(models, plan.area_lost, None, level),
        "predictions": ensemble.predict(models, ensemble.places(plan.predict), level),
        "curve": ensemble.predict(models, ladder, level).drop(columns="extrapolated"),
        "islands": _with_residuals(islands, ranked, ensemble.fitted(models, places), plan),
    }
    return _GroupResult(tables, ensemble, group_cautions(ranked, places, richness, tables, plan))


def _ensemble(ranked: Selection, places: Places, richness: Floats, plan: SarPlan) -> Ensemble:
    # Every group starts the same stream, so its band does not depend on the other groups.
    fits, rng = ranked.fits, np.random.default_rng(plan.seed)
    draws, dispersion = resample(
        fits, ranked.weights, plan.family, places, richness, replicates=plan.bootstrap, rng=rng
    )
    return Ensemble(
        names=[fit.model.name for fit in fits],
        units=[fit.form.unit for fit in fits],
        smallest=float(places.area[0]) if len(places) else np.nan,
        largest=float(places.area[-1]) if len(places) else np.nan,
        peak=float(richness.max(initial=0)),
        draws=draws,
        family=plan.family.name,
        dispersion=dispersion,
        trends=trends(places),
    )


def _with_residuals(
    islands: pd.DataFrame, ranked: Selection, average: Floats, plan: SarPlan
) -> pd.DataFrame:
    """The islands with the average's fit and, for counts, the best model's quantile residuals."""
    used = islands[islands["used"]]
    islands = islands.assign(fitted=pd.Series(average, used.index))
    islands["residual"] = islands["richness"] - islands["fitted"]
    if isinstance(plan.family.noise, Counts):
        best, (places, richness) = ranked.fits[0], _observed(used, plan)
        islands["quantile_residual"] = np.nan
        if ranked.weights.any():
            residuals = best.noise.residuals(richness, best.mean(places))
            islands.loc[used.index, "quantile_residual"] = residuals
    return islands
