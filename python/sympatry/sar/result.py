"""The result of a species–area analysis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import real_number
from sympatry.errors import InputError
from sympatry.results import Result
from sympatry.results.contents import described
from sympatry.sar.averaging.ensemble import Ensemble
from sympatry.sar.catalogue import BUILT_IN
from sympatry.sar.inputs.arrays import checked_places, given_covariates, matched, positive_areas
from sympatry.sar.inputs.options import lost_shares
from sympatry.sar.model import Model
from sympatry.sar.wording.findings import group_findings, in_group
from sympatry.sar.wording.methods import methods_paragraph

_MOST_DESCRIBED = 8


def group_names(result: "SpeciesArea") -> list[str]:
    """The result's groups, in order. Without groups there is one, named ""."""
    return list(result.islands["group"].unique()) if "group" in result.islands else [""]


def tables_of(result: "SpeciesArea", group: str) -> dict[str, pd.DataFrame]:
    """One group's rows of every table."""
    tables = {name: t for name, t in vars(result).items() if isinstance(t, pd.DataFrame)}
    return {name: t[t["group"] == group] if "group" in t else t for name, t in tables.items()}


def stacked(frames: Mapping[str, pd.DataFrame], grouped: bool) -> pd.DataFrame:
    """The groups' tables as one, which begins with a column `group` if there are groups."""
    filled = {name: frame for name, frame in frames.items() if len(frame)} or frames
    whole = pd.concat(filled.values(), ignore_index=True)
    if grouped:
        names = [name for name, frame in filled.items() for _ in range(len(frame))]
        whole.insert(0, "group", pd.Series(names, dtype=str))
    return whole


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SpeciesArea(Result):
    """Species–area models, ranked and averaged. With groups, every table begins with `group`.

    Attributes:
        table: One row for each model, best first: its fit, criteria, weight, checks and flags.
        parameters: Each model's parameters, with standard errors and intervals.
        classic: The power law beside the semi-log, with and without the small islands.
        lines: The straight lines on semi-log and log–log axes.
        breakpoints: Broken lines beside the straight one, on the same axes.
        loss: The species lost if the largest island shrinks.
        predictions: Richness at the areas asked for.
        curve: The model average with its band, and each model, across the fitted areas.
        islands: The data, whether each island was used, and the average's fit to it.
        unit: The unit of area, if the table's header gave one.
    """

    table: pd.DataFrame = field(metadata=described("The models, best first.", file="models.csv"))
    parameters: pd.DataFrame = field(metadata=described("Parameters, with linearised intervals."))
    classic: pd.DataFrame = field(
        metadata=described("The power law beside the semi-log; better names the likelier.")
    )
    lines: pd.DataFrame = field(metadata=described("S = c + z·ln A, and ln S = ln c + z·ln A."))
    breakpoints: pd.DataFrame = field(
        metadata=described(
            "Broken and straight lines. Compare weights within one pair of axes. The lead is how "
            "far a line's AICc lies below that of the best smooth model."
        )
    )
    loss: pd.DataFrame = field(metadata=described("Species lost if the largest island shrinks."))
    predictions: pd.DataFrame = field(metadata=described("Richness at the areas asked for."))
    curve: pd.DataFrame = field(
        metadata=described("The model average with its band, and each model.", report=False)
    )
    islands: pd.DataFrame = field(metadata=described("The data, and the model average's fit."))
    unit: str | None
    _ensembles: dict[str, dict[str, Any]] = field(metadata={"file": "replicates", "report": False})
    _own_models: dict[str, Model] = field(default_factory=dict, metadata={"stored": False})

    title: ClassVar[str] = "Species–area models"
    figures: ClassVar[str] = "sar"
    references: ClassVar[tuple[str, ...]] = (
        "Matthews et al. 2019, the R package sars: the set of models and their names.",
        "Burnham & Anderson 2002: information criteria and model averaging.",
        "Dunn & Smyth 1996: randomised quantile residuals, for counts.",
        "Cox & Reid 1987: the adjusted profile likelihood, for the negative binomial's size.",
    )

    def predict(
        self, area: ArrayLike, *, covariates: Mapping[str, ArrayLike] | None = None
    ) -> pd.DataFrame:
        """Expected richness at new areas.

        Args:
            area: One area or several, in the unit of the data.
            covariates: The values there of further columns. By default, their typical values.

        Returns:
            A row for each area: the average with its band, the limits for a new island if the
            family gives them, and each model's own value.

        Examples:
            >>> import sympatry
            >>> fit = sympatry.fit_sar([1, 4, 9, 16, 25], [3, 6, 9, 12, 15], models="power")
            >>> fit.predict(100)["average"].round(1).item()
            30.0
        """
        given, level = given_covariates(covariates), self.settings["level"]
        known = {name for kept in self._ensembles.values() for name in kept.get("trends", ())}
        if unused := [name for name in given if name not in known]:
            raise InputError(f"No fitted model uses the covariate {unused[0]!r}. Leave it out.")
        (area, *further), _ = matched(area, *given.values())
        named = dict(zip(given, further, strict=True))
        at = checked_places(positive_areas(area).ravel(), named, named)
        return self._by_group(
            lambda group, models: group.predict(models, group.places(at.area, at.covariates), level)
        )

    def species_lost(self, area_lost: ArrayLike, *, area: float | None = None) -> pd.DataFrame:
        """S(A) − S((1 − area_lost)·A), by the model average, the power law and the semi-log.

        Args:
            area_lost: One share or several, from 0 up to 1.
            area: The area A before the loss. By default, that of the largest island.

        Returns:
            A row for each of those curves and each share, with the species lost and their interval.

        Examples:
            >>> import sympatry
            >>> fit = sympatry.fit_sar([1, 4, 9, 16, 25], [3, 6, 9, 12, 15], models="power")
            >>> fit.species_lost(0.75)["species_lost"].round(1).tolist()
            [7.5, 7.5]
        """
        shares, level = lost_shares(area_lost), self.settings["level"]
        start = None if area is None else real_number(area, "area", above=0)
        return self._by_group(lambda ensemble, models: ensemble.loss(models, shares, start, level))

    def findings(self) -> list[str]:
        groups = group_names(self)
        said = [
            in_group(name, finding)
            for name in groups[:_MOST_DESCRIBED]
            for finding in group_findings(tables_of(self, name), self.settings, self.unit)
        ]
        if len(groups) > _MOST_DESCRIBED:
            said.append(f"The tables hold all {len(groups)} groups.")
        return said

    def methods(self) -> str:
        # Replicates that were saved without their dispersion came from an earlier bootstrap.
        bands = any(len(kept.get("dispersion", ())) for kept in self._ensembles.values())
        breaks = "lead" in self.breakpoints and not self.breakpoints.empty
        return methods_paragraph(self.settings, self.islands, bands, breaks)

    def _by_group(
        self, compute: Callable[[Ensemble, Mapping[str, Model]], pd.DataFrame]
    ) -> pd.DataFrame:
        models = BUILT_IN | self._own_models
        # A user's model may have the name of a built-in one that uses further columns.
        formulas = zip(self.table["model"], self.table["formula"], strict=True)
        if missing := [m for m, text in formulas if m not in models or models[m].formula != text]:
            raise InputError(
                f"Your own model {missing[0]!r} is code, which is not saved with a result. "
                "Run fit_sar again with it and the recorded seed."
            )
        frames = {name: compute(Ensemble(**kept), models) for name, kept in self._ensembles.items()}
        return stacked(frames, "group" in self.table)
