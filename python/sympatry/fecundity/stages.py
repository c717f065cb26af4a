"""Fits each species in turn, with any rival fits, and gathers the tables."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry.fecundity import cautions, comparisons, estimates, gradient
from sympatry.fecundity.doubts import DOUBTS, Doubt
from sympatry.fecundity.posterior.design import Posterior, SpeciesDesign
from sympatry.fecundity.reading.observations import Focal, Observations
from sympatry.fecundity.specification import Specification
from sympatry.models import MODELS
from sympatry.runs.progress import Advance, progress

# Gives a design's posterior with so many draws. Its calls of `advance` add up to 1.
Engine = Callable[[SpeciesDesign, int, np.random.Generator, Advance], Posterior]

_KEPT = (50, 200)  # the draws that a fit keeps: at least and at most
_MOST_KEPT_NUMBERS = 10_000_000  # beyond this, it keeps fewer


@dataclass(kw_only=True)
class Run:
    """A fit of all species, and what it has found so far."""

    data: Observations
    specification: Specification
    along: gradient.Gradient
    engine: Engine
    compare: bool
    draws: int
    level: float
    seed: int
    _rows: dict[str, list[estimates.Rows]] = field(default_factory=lambda: defaultdict(list))
    _kept: dict[str, list[NDArray[Any]]] = field(default_factory=lambda: defaultdict(list))
    _doubted: dict[Doubt, list[str]] = field(default_factory=lambda: defaultdict(list))
    _unsettled: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def finish(self) -> tuple[dict[str, Any], list[str]]:
        """The result's tables and draws, and the cautions about them."""
        fits = (len(MODELS) if self.compare else 1) + self.specification.competitive
        with progress("Fitting species", fits * len(self.data.focals)) as advance:
            for _, treatments in groupby(self.data.focals, lambda focal: focal.name):
                averages = [self._fit(focal, advance) for focal in treatments]
                for rows in comparisons.contrasts(averages, self.level):
                    self._rows["contrasts"].append(rows)
        tables = self._tables()
        posterior = {
            "alpha": np.hstack(self._kept["alpha"])[:, tables["alpha"].index],
            "lambda": np.hstack(self._kept["lambda"])[:, tables["lambda_"].index],
        }
        tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
        careful = [
            *cautions.of_fit(tables, self._doubted, self.specification.model),
            *self.along.cautions(),
        ]
        careful += [
            f"The {rival} fit for the comparison did not converge for "
            f"{cautions.names_of(names)}. Fit that model by itself to see why."
            for rival, names in self._unsettled.items()
        ]
        return {**tables, "posterior": posterior}, careful

    def _fit(self, focal: Focal, advance: Advance) -> comparisons.Averages:
        """Adds one species' rows under one treatment, and gives what its contrasts need."""
        # A stream named after the species is the same whichever others are in the table.
        rng = np.random.default_rng([self.seed, *focal.label.encode()])
        ours = self.specification

        def rival(name: str, **changes: Any) -> Posterior:
            posterior = self.engine(replace(ours, **changes).design(focal), 0, rng, advance)
            if not posterior.diagnostics["converged"]:
                self._unsettled[name].append(focal.label)
            return posterior

        design = ours.design(focal)
        posterior = self.engine(design, self.draws, rng, advance)
        fitted = estimates.SpeciesFit(
            data=self.data, focal=focal, design=design, posterior=posterior, level=self.level
        )
        places = ours.places(focal)[0]
        parts = estimates.tabulate(fitted, places)
        if self.data.covariates:
            parts |= gradient.tabulate(fitted, self.along)
        if self.compare:
            others = [model for model in MODELS.values() if model is not ours.model]
            waic = {model.name: rival(model.label, model=model).waic for model in others}
            waic[ours.model.name] = posterior.waic
            parts["comparison"] = comparisons.of_models(fitted, waic)
        if ours.competitive:
            free = rival("unconstrained", competitive=False)
            parts["constraint"] = comparisons.of_constraint(fitted, free)
        for name, part in parts.items():
            if self.draws or not name.endswith("_draws"):
                self._rows[name].append(part)
        chosen = np.resize(rng.permutation(len(posterior.sample.phi)), self._draws_kept())
        for name, kept in fitted.kept(places, chosen).items():
            self._kept[name].append(kept)
        for doubt in DOUBTS:
            self._doubted[doubt] += doubt.shown_by(fitted)
        return comparisons.Averages.of(fitted)

    def _draws_kept(self) -> int:
        places = sum(len(focal.places) for focal in self.data.focals)
        afforded = _MOST_KEPT_NUMBERS // (places * (1 + len(self.data.neighbours)))
        return int(np.clip(afforded, *_KEPT))

    def _tables(self) -> dict[str, pd.DataFrame]:
        order: dict[str, list[Any]] = {"draw": list(range(1, self.draws + 1)), **self.data.levels}
        tables = {}
        if self.data.covariates:
            treatments = order.get("treatment", [])
            tables["gradient"] = points = gradient.points_table(self.along, treatments)
            order["treatment"] = [*treatments, *points["treatment"].unique()]
        if "treatment" in self.data.levels:
            order["reference"] = self.data.levels["treatment"]
        return tables | {name: estimates.stack(parts, order) for name, parts in self._rows.items()}
