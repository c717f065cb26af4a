"""The result of a species–area analysis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats, finite_array, real_number
from sympatry.errors import InputError
from sympatry.results import Result
from sympatry.results.contents import described
from sympatry.sar.catalogue import MODELS
from sympatry.sar.ensemble import Ensemble
from sympatry.sar.fit import positive_areas
from sympatry.sar.model import Model
from sympatry.sar.wording import group_findings, in_group

_MOST_DESCRIBED = 8


def lost_shares(area_lost: ArrayLike) -> Floats:
    """Shares of an area that leave some of it."""
    shares = finite_array(area_lost, "area_lost").ravel()
    for share in shares.tolist():
        real_number(share, "area_lost (a share: 0.5 for half)", at_least=0, below=1)
    return shares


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
        metadata=described(
            "The power law beside the semi-log; an rss_ratio below 1 favours the first."
        )
    )
    lines: pd.DataFrame = field(metadata=described("S = c + z·ln A, and ln S = ln c + z·ln A."))
    breakpoints: pd.DataFrame = field(
        metadata=described("Broken and straight lines. Compare weights within one pair of axes.")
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
    )

    def predict(self, area: ArrayLike) -> pd.DataFrame:
        """Expected richness at new areas: the average with its band, and each model's own value.

        Args:
            area: One area or several, in the unit of the data.
        """
        areas, level = positive_areas(area).ravel(), self.settings["level"]
        return self._by_group(lambda ensemble, models: ensemble.predict(models, areas, level))

    def species_lost(self, area_lost: ArrayLike, *, area: float | None = None) -> pd.DataFrame:
        """S(A) − S((1 − area_lost)·A), by the model average, the power law and the semi-log.

        Args:
            area_lost: One share or several, from 0 up to 1.
            area: The area A before the loss. By default, that of the largest island.
        """
        shares, level = lost_shares(area_lost), self.settings["level"]
        start = None if area is None else real_number(area, "area", above=0)
        return self._by_group(lambda ensemble, models: ensemble.loss(models, shares, start, level))

    def findings(self) -> list[str]:
        groups = list(self._ensembles)
        said = [
            in_group(name, finding)
            for name in groups[:_MOST_DESCRIBED]
            for finding in group_findings(self._tables_of(name), self.settings, self.unit)
        ]
        return said + [f"The tables hold all {len(groups)} groups."] * (
            len(groups) > _MOST_DESCRIBED
        )

    def _tables_of(self, group: str) -> dict[str, pd.DataFrame]:
        """One group's rows of every table."""
        tables = {name: t for name, t in vars(self).items() if isinstance(t, pd.DataFrame)}
        return {name: t[t["group"] == group] if "group" in t else t for name, t in tables.items()}

    def _by_group(
        self, compute: Callable[[Ensemble, Mapping[str, Model]], pd.DataFrame]
    ) -> pd.DataFrame:
        models = MODELS | self._own_models
        if missing := [name for name in self.settings["models"] if name not in models]:
            raise InputError(
                f"Your own model {missing[0]!r} is code, which is not saved with a result. "
                "Run fit_sar again with it and the recorded seed."
            )
        frames = {name: compute(Ensemble(**kept), models) for name, kept in self._ensembles.items()}
        return stacked(frames, "group" in self.table)
