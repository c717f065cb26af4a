"""One species' posterior as rows of the result's tables."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry.fecundity.posterior.design import PIECE, CellBasis, Posterior, SpeciesDesign
from sympatry.fecundity.reading.observations import Focal, Observations
from sympatry.results.intervals import band

# Columns by name. A scalar stands for a whole column.
Rows = dict[str, Any]


def cross(*axes: pd.DataFrame) -> Rows:
    """The keys of every combination of rows, the last table's changing fastest."""
    positions = np.indices([len(table) for table in axes]).reshape(len(axes), -1)
    return {
        str(name): column.to_numpy()[at]
        for table, at in zip(axes, positions, strict=True)
        for name, column in table.items()
    }


@dataclass(frozen=True, kw_only=True)
class SpeciesFit:
    """One species under one treatment, with its posterior."""

    data: Observations
    focal: Focal
    design: SpeciesDesign
    places: CellBasis
    posterior: Posterior
    level: float

    @property
    def seen(self) -> list[str]:
        """The neighbours that have an α."""
        return [n for n, seen in zip(self.data.neighbours, self.focal.seen, strict=True) if seen]

    @cached_property
    def measured(self) -> Flags:
        """For every neighbour, whether any of these plants had it."""
        return self.widen(self.focal.counts.sum(axis=0), 0) > 0

    @cached_property
    def phi(self) -> float:
        """The estimate of the dispersion."""
        return float(np.median(self.posterior.sample.phi))

    @property
    def terms(self) -> pd.DataFrame:
        """The keys of each term."""
        return pd.DataFrame(
            {
                **self.focal.treatment,
                "focal": self.focal.name,
                "term": ["log_lambda"] + ["alpha"] * len(self.seen),
                "neighbour": [None, *self.seen],
            }
        )

    @cached_property
    def at_places(self) -> Floats:
        """The `summary` of each place, as [statistic, place, term]."""
        return self.summaries(self.places)

    @cached_property
    def log_mean(self) -> Floats:
        """The log of each plant's expected seeds, at the estimates."""
        design, focal, weights = self.design, self.focal, self.posterior.sample.weights
        if not design.scale.pooled:
            return design.log_mean(design.scale.estimate(weights))
        # Effects may be absent, so a sum of their medians is not the median of their sum.
        terms = self.at_places[0].copy()
        terms[:, 1:] = design.scale.link.inverse(terms[:, 1:] / design.scale.unit)
        slopes = design.scale.estimate(weights[:, :, design.slopes])
        away = focal.covariates - focal.place_covariates[focal.place]
        return design.log_mean_at(terms[focal.place] + away @ slopes.T)

    def natural(self, terms: Floats) -> Floats:
        """Log λ and each α, from the terms along the last axis."""
        if self.design.scale.link.linear:
            return terms
        return np.concatenate([terms[..., :1], self.design.scale.alpha(terms[..., 1:])], axis=-1)

    def summary(self, terms: Floats) -> Floats:
        """The estimate, standard deviation and interval of log λ and each α, from their terms."""
        natural = self.natural(terms)
        middle, low, high = band(natural, self.level)
        if not self.design.scale.pooled:
            middle = self.natural(self.design.scale.estimate(terms))
        return np.array([middle, natural.std(axis=0), low, high])

    def summaries(self, cells: CellBasis) -> Floats:
        """The `summary` of each cell, as [statistic, cell, term]."""
        weights = self.posterior.sample.weights
        # Under homogeneous parameters, all the plots of a year are one cell.
        rows = np.column_stack([cells.basis, *([] if cells.level is None else [cells.level])])
        _, first, which = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        pieces = min(len(first), 1 + len(first) * weights[..., 0].size // PIECE)
        found = [self.summary(cells[run].terms(weights)) for run in np.array_split(first, pieces)]
        return np.concatenate(found, axis=1)[:, which.ravel()]

    def at(
        self, keys: pd.DataFrame, cells: CellBasis, of_places: Rows | None = None
    ) -> dict[str, Rows]:
        """The `alpha` and `lambda` rows, and their draws, for cells that `keys` describes.

        `of_places` has the columns `plants` and `together`, if the cells are the places.
        """
        name = self.focal.name
        summary = self.summaries(cells) if of_places is None else self.at_places
        drawn = self.natural(cells.terms(self.posterior.draws))  # [draw, cell, term]

        pairs = pd.DataFrame({"focal": name, "neighbour": self.data.neighbours})
        species = pd.DataFrame({"species": [name]})
        draws = pd.DataFrame({"draw": np.arange(1, len(drawn) + 1)})
        value, lower, upper = np.exp(summary[[0, 2, 3], :, 0])
        measured = np.tile(self.measured, len(keys))
        lambdas = {"lambda": value, "lower": lower, "upper": upper}
        about = {"model": self.design.model.name, "phi": self.phi}
        drawn_alpha = {
            "alpha": self.widen(drawn[..., 1:]),
            "measured": np.tile(measured, len(drawn)),
        }
        drawn_lambda = {"lambda": np.exp(drawn[..., 0]).ravel(), **about}
        plants = {} if of_places is None else {"plants": of_places["plants"]}
        together = {} if of_places is None else {"together": of_places["together"]}
        return {
            "alpha": cross(keys, pairs)
            | self.alpha_columns(summary)
            | together
            | {"measured": measured},
            "lambda": cross(keys, species) | lambdas | plants | about,
            "alpha_draws": cross(draws, keys, pairs) | drawn_alpha,
            "lambda_draws": cross(draws, keys, species) | drawn_lambda,
        }

    def alpha_columns(self, summary: Floats) -> Rows:
        """The columns of an α table, from a `summary`."""
        values = (self.widen(statistic[..., 1:]) for statistic in summary)
        return dict(zip(("alpha", "se", "lower", "upper"), values, strict=True))

    def widen(self, values: Floats, fill: float = np.nan) -> Floats:
        """A column, with the last axis widened from the neighbours seen to all of them."""
        whole = np.full((*values.shape[:-1], len(self.focal.seen)), fill)
        whole[..., self.focal.seen] = values
        return whole.ravel()


def tabulate(fitted: SpeciesFit) -> dict[str, Rows]:
    """This species' rows of each table that every fit has, by the name of the result's field."""
    focal, sample = fitted.focal, fitted.posterior.sample
    starts = np.flatnonzero(np.diff(focal.place, prepend=-1))
    together = np.add.reduceat((focal.counts > 0).astype(float), starts, axis=0)
    observed = {
        "plants": np.bincount(focal.place),
        "together": fitted.widen(together, 0).astype(int),
    }
    rows = fitted.at(focal.places, fitted.places, observed)
    pairs = {**focal.treatment, "focal": focal.name, "neighbour": fitted.data.neighbours}
    return {
        "alpha": rows["alpha"],
        "lambda_": rows["lambda"],
        "alpha_average": pairs
        | fitted.alpha_columns(fitted.summary(sample.weights[:, :, 0]))
        | {"together": fitted.widen(together.sum(axis=0), 0).astype(int)}
        | {"measured": fitted.measured},
        "alpha_draws": rows["alpha_draws"],
        "lambda_draws": rows["lambda_draws"],
        "spread": _spread(fitted),
        "fitted": {str(key): column.to_numpy()[focal.place] for key, column in focal.places.items()}
        | {
            "focal": focal.name,
            "seeds": focal.seeds if fitted.data.continuous else focal.seeds.astype(np.int64),
            "expected": np.exp(fitted.log_mean) / fitted.design.resolution,
        }
        | ({"plants": focal.plants} if fitted.data.totals else {}),
        "diagnostics": {
            **focal.treatment,
            "species": [focal.name],
            "plants": len(focal.seeds),
            "neighbours": int(focal.counts.any(axis=0).sum()),
            "phi": fitted.phi,
            "waic": fitted.design.total_waic(fitted.posterior.waic),
            **fitted.posterior.diagnostics,
        },
    }


def rate_of_change(fitted: SpeciesFit) -> Floats:
    """The change in log λ and each α for a unit of its term, at the average, as [draw, term]."""
    scale, average = fitted.design.scale, fitted.posterior.sample.weights[:, :, 0]
    rate = scale.unit * scale.link.slope(average)
    rate[:, 0] = 1
    return rate


def spread_draws(fitted: SpeciesFit) -> Floats:
    """The σ of each grouping, as [draw, term, grouping]."""
    spread, terms = fitted.posterior.sample.spread, fitted.design.shape[0]
    groupings = len(fitted.design.groupings)
    return spread[:, : terms * groupings].reshape(len(spread), terms, groupings)


def _spread(fitted: SpeciesFit) -> Rows:
    among = pd.DataFrame({"among": np.array(list(fitted.design.groupings), dtype=object)})
    typical = np.median(rate_of_change(fitted), axis=0)
    spread = spread_draws(fitted) * typical[:, None]
    spread = spread.reshape(len(spread), -1)
    median, lower, upper = band(spread, fitted.level)
    estimate = median if fitted.design.scale.pooled else spread.mean(axis=0)
    return cross(fitted.terms, among) | {"sd": estimate, "lower": lower, "upper": upper}


def stack(parts: list[Rows], order: dict[str, list[Any]]) -> pd.DataFrame:
    """All species' rows, sorted by those keys of `order` that they have, and then by species.

    The index says where each row stood among the parts.
    """
    table = pd.concat([pd.DataFrame(part) for part in parts], ignore_index=True)
    ranks = [pd.Index(order[key]).get_indexer(table[key]) for key in order if key in table]
    return table.iloc[np.lexsort(ranks[::-1])] if ranks else table
