"""The options of `fit_sar`, checked."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats, finite_array, real_number
from sympatry.errors import InputError
from sympatry.sar.averaging.ensemble import CURVE_COLUMNS, NEW_ISLAND_COLUMNS
from sympatry.sar.catalogue import BUILT_IN, MODELS, as_model
from sympatry.sar.families import NORMAL, Family
from sympatry.sar.model import Model

_MOST_ISLANDS = 100_000
_MOST_GROUPS = 500
_MOST_REPLICATES = 200_000
_ISLAND_COLUMNS = (
    "island",
    "richness",
    "used",
    "fitted",
    "residual",
    "quantile_residual",
    "ignore",
)


@dataclass(frozen=True)
class SarPlan:
    """The checked options, which every group shares."""

    models: dict[str, Model]
    criterion: str
    screen: bool
    bootstrap: int
    level: float
    predict: Floats
    area_lost: Floats
    seed: int
    family: Family

    @property
    def covariates(self) -> list[str]:
        """The further columns that any of the models uses."""
        return _covariates_of(self.models)

    def settings(self) -> dict[str, Any]:
        """The options as plain values, for the record."""
        return vars(self) | {
            "models": list(self.models),
            "predict": self.predict.tolist(),
            "area_lost": self.area_lost.tolist(),
            "family": self.family.name,
        }


def _covariates_of(models: Mapping[str, Model]) -> list[str]:
    return list(dict.fromkeys(name for model in models.values() for name in model.covariates))


def chosen_models(
    models: Iterable[str | Model] | None, offered: Collection[str]
) -> dict[str, Model]:
    """The models by name. By default, every built-in one whose covariates are `offered`."""
    if models is None:
        return {name: m for name, m in BUILT_IN.items() if set(m.covariates) <= set(offered)}
    several = isinstance(models, Iterable) and not isinstance(models, str)
    given: list[Any] = list(models) if several else [models]
    chosen: dict[str, Model] = {}
    reserved = ("group", *CURVE_COLUMNS, *NEW_ISLAND_COLUMNS)
    for model in map(as_model, given):
        taken = MODELS.get(model.name, chosen.get(model.name, model)) is not model
        if taken or model.name in reserved:
            raise InputError(f"The name {model.name!r} is taken. Give your model another.")
        chosen[model.name] = model
    if not chosen:
        raise InputError("models is empty. Name at least one, or leave it out to fit them all.")
    for name in _covariates_of(chosen):
        if name in (*reserved, *_ISLAND_COLUMNS, *chosen):
            raise InputError(f"The name {name!r} is taken. Give your covariate another.")
    return chosen


def lost_shares(area_lost: ArrayLike) -> Floats:
    """Shares of an area that leave some of it."""
    shares = finite_array(area_lost, "area_lost").ravel()
    for share in shares.tolist():
        real_number(share, "area_lost (a share: 0.5 for half)", at_least=0, below=1)
    return shares


def refuse_if_too_large(islands: pd.DataFrame, plan: SarPlan) -> None:
    """Refuses work past the stated limits, with its cost."""
    groups, bootstrap = islands["group"].nunique(), plan.bootstrap
    # Any other family needs Newton's method where least squares has a formula.
    slower = 1 if plan.family is NORMAL else 5
    limits = (
        (
            len(islands),
            _MOST_ISLANDS,
            "islands",
            3e-4,
            "Fit a sample, or one model with fit_model.",
        ),
        (groups, _MOST_GROUPS, "groups", 1.0, "Check the group column, or split the table."),
        (groups * bootstrap, _MOST_REPLICATES, "replicates in all", 2e-4, "Lower bootstrap."),
    )
    for count, most, what, seconds, remedy in limits:
        if count > most:
            raise InputError(
                f"{count:,} {what} would take about {slower * count * seconds / 60:,.1f} minutes, "
                f"and the limit is {most:,}. {remedy}"
            )


def minimum_areas(
    min_area: float | Mapping[str, float], groups: Mapping[str, pd.DataFrame]
) -> dict[str, float]:
    """The smallest area to fit in each group, if that leaves some group two different areas."""
    if isinstance(min_area, Mapping):
        least = dict.fromkeys(groups, 0.0)
        for name, value in min_area.items():
            if str(name) not in least:
                known = (
                    f"The groups are {', '.join(groups)}." if any(groups) else "Give one number."
                )
                raise InputError(f"min_area names {name!r}, which is not a group. {known}")
            least[str(name)] = real_number(value, f"min_area of {name}", at_least=0)
    else:
        least = dict.fromkeys(groups, real_number(min_area, "min_area", at_least=0))
    _require_two_areas(groups, least)
    return least


def _require_two_areas(groups: Mapping[str, pd.DataFrame], least: dict[str, float]) -> None:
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
