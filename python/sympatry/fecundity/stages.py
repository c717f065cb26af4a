"""Fits each batch of species in turn, with any rival fits, and gathers the tables."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry.fecundity import cautions, comparisons, estimates, gradient, kept
from sympatry.fecundity.doubts import DOUBTS, Doubt
from sympatry.fecundity.engines import Apart, Together
from sympatry.fecundity.pooling import left_out
from sympatry.fecundity.posterior.design import Posterior
from sympatry.fecundity.reading.observations import Focal, Observations
from sympatry.fecundity.specification import Specification
from sympatry.models import MODELS
from sympatry.runs.progress import Advance, progress

_FREE = "unconstrained"

# Each table of draws, its column of values, and the table of their point estimates.
_CENTRES = {
    "alpha_draws": ("alpha", "alpha"),
    "lambda_draws": ("lambda", "lambda_"),
    "alpha_gradient_draws": ("alpha", "alpha_gradient"),
    "lambda_gradient_draws": ("lambda", "lambda_gradient"),
}


@dataclass(kw_only=True)
class Run:
    """A fit of all species, and what it has found so far."""

    data: Observations
    specification: Specification
    along: gradient.Gradient
    engine: Apart | Together
    compare: bool
    draws: int
    level: float
    seed: int
    _rows: dict[str, list[estimates.Rows]] = field(default_factory=lambda: defaultdict(list))
    _kept: dict[str, list[NDArray[Any]]] = field(default_factory=lambda: defaultdict(list))
    _averages: dict[str, list[comparisons.Averages]] = field(default_factory=dict)
    _doubted: dict[Doubt, list[str]] = field(default_factory=lambda: defaultdict(list))
    _unsettled: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def finish(self) -> tuple[dict[str, Any], list[str]]:
        """The result's tables and draws, and the cautions about them."""
        batches = self.engine.batches(self.data)
        compared = self.data.by_treatment() if self.compare else []
        self._averages = {focal.name: [] for focal in self.data.focals}
        fits = (1 + len(self._rivals())) * len(batches) + len(compared)
        with progress("Fitting", fits) as advance:
            for batch in batches:
                self._fit(batch, advance)
            for batch in compared:
                self._leave_out(batch, advance)
        for averages in self._averages.values():
            for rows in comparisons.contrasts(averages, self.level):
                self._rows["contrasts"].append(rows)

        tables = self._tables()
        posterior = kept.gathered(self._kept, tables)
        tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
        careful = [
            *cautions.of_fit(tables, self._doubted, self.specification),
            *self.along.cautions(),
        ]
        careful += [
            f"The {rival} fit for the comparison did not converge for "
            f"{cautions.names_of(names)}. Fit that model by itself to see why."
            for rival, names in self._unsettled.items()
        ]
        return {**tables, "posterior": posterior}, careful

    def _rivals(self) -> dict[str, Specification]:
        """The other fits that the tables need, by what a message calls them."""
        ours, rivals = self.specification, {}
        for model in MODELS.values():
            if self.compare and model is not ours.model:
                rivals[model.label] = replace(ours, model=model)
        if ours.competitive:
            rivals[_FREE] = replace(ours, competitive=False)
        return rivals

    def _fit(self, batch: list[Focal], advance: Advance) -> None:
        # A stream named after the species is the same whichever others are in the table.
        stream = [self.seed, *batch[0].label.encode()]
        rng = np.random.default_rng(stream)
        ours = self.engine.fit(self.specification, batch, self.draws, rng, advance)
        if ours.heterogeneity is not None:
            self._rows["heterogeneity"].append(ours.heterogeneity)
        rivals = {
            name: iter(self.engine.fit(rival, batch, None, rng, advance).posteriors)
            for name, rival in self._rivals().items()
        }
        for focal, posterior in zip(batch, ours.posteriors, strict=True):
            fitted = estimates.SpeciesFit(
                data=self.data,
                focal=focal,
                design=self.specification.design(focal),
                places=self.specification.places(focal)[0],
                posterior=posterior,
                level=self.level,
            )
            self._add(fitted, {name: next(others) for name, others in rivals.items()}, stream)

    def _add(
        self, fitted: estimates.SpeciesFit, rivals: dict[str, Posterior], stream: Iterable[int]
    ) -> None:
        """Adds one species' rows under one treatment."""
        focal, ours = fitted.focal, self.specification
        parts = estimates.tabulate(fitted)
        if self.data.covariates:
            parts |= gradient.tabulate(fitted, self.along)
        if self.compare:
            fits = rivals | {ours.model.label: fitted.posterior}
            waic = {model.name: fits[model.label].waic for model in MODELS.values()}
            parts["comparison"] = comparisons.of_models(fitted, waic)
        if ours.competitive:
            parts["constraint"] = comparisons.of_constraint(fitted, rivals[_FREE])
        for name, part in parts.items():
            if self.draws or not name.endswith("_draws"):
                self._rows[name].append(part)

        # The species of a batch share a stream, so that their kept draws stay joint.
        for name, draws in kept.of_species(fitted, np.random.default_rng([1, *stream])):
            self._kept[name].append(draws)
        for doubt in DOUBTS:
            self._doubted[doubt] += doubt.shown_by(fitted)
        for name, rival in rivals.items():
            if not rival.diagnostics["converged"]:
                self._unsettled[name].append(focal.label)
        if focal.treatment:
            self._averages[focal.name].append(comparisons.Averages.of(fitted))

    def _leave_out(self, batch: list[Focal], advance: Advance) -> None:
        rows = left_out.compare(self.specification, batch, self.data.neighbours, advance)
        self._rows["left_out"].append(rows)

    def _tables(self) -> dict[str, pd.DataFrame]:
        order: dict[str, list[Any]] = {"draw": list(range(1, self.draws + 1)), **self.data.levels}
        tables = {}
        if self.data.covariates:
            treatments = order.get("treatment", [])
            tables["gradient"] = points = gradient.points_table(self.along, treatments)
            order["treatment"] = [*treatments, *points["treatment"].unique()]
        if "treatment" in self.data.levels:
            order["reference"] = self.data.levels["treatment"]
        tables |= {name: estimates.stack(parts, order) for name, parts in self._rows.items()}
        for name, (column, estimated) in _CENTRES.items():
            if name in tables:
                # Each draw repeats the rows of the table of estimates, in their order.
                tables[name][f"{column}_centre"] = np.tile(tables[estimated][column], self.draws)
        return tables
