"""The multilevel model of one focal species' seeds.

A plant's expected seeds are λ/F(C), as in `models.py`. Each *term* (log λ, then one θ for each
neighbour, which `links.py` turns into α) is an average, plus a slope on each covariate, plus a year
effect and a plot effect.

The *weights* are a matrix with a row for each term. Column 0 is the average, and the slopes come
next. The other columns are orthonormal contrasts among years, then among plots, each N(0, σ²) with
a σ for each term and grouping. That equals independent random effects with their mean moved into
the average, and it spares both fits the ridge between the two.

Contrasts tie every level to every other, so a grouping with many levels is instead the *tail*: the
last columns, one for each level. Its cost is in proportion to its levels.

The fits work on *free* weights, whose priors are independent. In those, a covariate's column holds
the slope that all α share, and then contrasts among their own slopes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert

from sympatry._checks import Floats
from sympatry.fecundity.posterior.links import AlphaScale
from sympatry.fecundity.posterior.priors import Priors
from sympatry.models import PopulationModel

Indices = NDArray[np.intp]

# Work on all plants goes in pieces, so that no array holds many more numbers than this.
PIECE = 1_000_000


@dataclass(frozen=True)
class CellBasis:
    """Combinations of year, plot and covariates, in each of which all plants share their terms."""

    basis: Floats  # [cell, column before the tail]
    level: Indices | None = None  # [cell]: its level in the tail, if there is one

    def __len__(self) -> int:
        return len(self.basis)

    def __getitem__(self, which: slice | Indices) -> "CellBasis":
        return CellBasis(self.basis[which], None if self.level is None else self.level[which])

    def terms(self, weights: Floats) -> Floats:
        """The terms as […, cell, term], from weights as […, term, column]."""
        head = self.basis.shape[1]
        terms = weights[..., :head] @ self.basis.T
        if self.level is not None:
            terms += weights[..., head + self.level]
        return terms.swapaxes(-1, -2)


@dataclass(frozen=True, kw_only=True)
class Plants:
    """Rows of observations, in order of cell."""

    seeds: Floats  # [plant]
    offset: Floats  # [plant]: the log of how many plants set these seeds
    counts: Floats  # [plant, neighbour]
    cell: Indices  # [plant]
    cells: CellBasis

    def __len__(self) -> int:
        return len(self.seeds)

    def pieces(self, each: int) -> Iterator[tuple[slice, "Plants"]]:
        """Runs of plants with their own cells, for work that takes `each` numbers for a plant."""
        size = max(32, PIECE // each)
        for start in range(0, len(self), size):
            run = slice(start, start + size)
            cell = self.cell[run]
            piece = replace(
                self,
                seeds=self.seeds[run],
                offset=self.offset[run],
                counts=self.counts[run],
                cell=cell - cell[0],
                cells=self.cells[cell[0] : cell[-1] + 1],
            )
            yield run, piece

    def by_cell(self, values: Floats) -> Floats:
        """The sums of `values`, which have a row for each plant, over each cell."""
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.cell, prepend=-1)), axis=0)


@dataclass(frozen=True, kw_only=True)
class SpreadBlock:
    """Free weights that share one σ, which has a half-normal prior."""

    term: Indices
    column: Indices
    scale: float


@dataclass(frozen=True, kw_only=True)
class SpeciesDesign:
    """One species' plants, under one model."""

    plants: Plants
    groupings: dict[str, slice]  # the columns of each grouping that has two or more levels
    n_covariates: int
    alpha_slopes: bool
    model: PopulationModel
    scale: AlphaScale
    priors: Priors
    resolution: float = 1.0  # how many counts stand for one unit of a continuous response

    def total_waic(self, waic: Floats) -> float:
        """The sum of the plants' WAIC, for the response in its own unit."""
        return float(waic.sum() - 2 * len(waic) * np.log(self.resolution))

    @property
    def head(self) -> int:
        """The number of columns before the tail."""
        return int(self.plants.cells.basis.shape[1])

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The shape of the weights."""
        columns = max([self.head, *(span.stop for span in self.groupings.values())])
        return 1 + self.plants.counts.shape[1], columns

    @property
    def slopes(self) -> slice:
        """The columns of the covariates."""
        return slice(1, 1 + self.n_covariates)

    def by_term(self, log_lambda: float, alpha: float) -> Floats:
        """One value for log λ and another for every α."""
        return np.append(log_lambda, np.full(self.shape[0] - 1, alpha))

    @cached_property
    def prior_mean(self) -> Floats:
        """The prior mean of the free weights."""
        centre = self.priors.log_lambda_mean
        if centre is None:
            # Half a seed keeps the logarithm finite for a species that set none.
            centre = np.log(max(self.plants.seeds.sum(), 0.5) / np.exp(self.plants.offset).sum())
        mean = np.zeros(self.shape)
        mean[:, 0] = self.by_term(centre, self.scale.mean)
        return mean

    @cached_property
    def blocks(self) -> list[SpreadBlock]:
        """One for each term and grouping, then one for the α slopes on each covariate."""
        scales = self.by_term(self.priors.log_lambda_spread, self.scale.spread)
        columns = [np.arange(span.start, span.stop) for span in self.groupings.values()]
        blocks = [
            SpreadBlock(term=np.full(len(column), term), column=column, scale=scale)
            for term, scale in enumerate(scales)
            for column in columns
        ]
        own = np.arange(2, len(scales))
        if self.alpha_slopes and len(own):
            blocks += [
                SpreadBlock(term=own, column=np.full(len(own), 1 + q), scale=self.scale.spread)
                for q in range(self.n_covariates)
            ]
        return blocks

    def prior_sd(self, spread: Floats) -> Floats:
        """The prior standard deviation of the free weights, given each block's σ."""
        sd, owner = self._prior_parts
        return np.where(owner < 0, sd, np.append(spread, 0)[owner])

    @cached_property
    def _prior_parts(self) -> tuple[Floats, Indices]:
        """Each weight's standard deviation if it is in no block, and its block or else −1."""
        sd, owner = np.zeros(self.shape), np.full(self.shape, -1)
        sd[:, 0] = self.by_term(self.priors.log_lambda_sd, self.scale.sd)
        sd[:, self.slopes] = self.by_term(self.priors.log_lambda_spread, self.scale.spread)[:, None]
        for b, block in enumerate(self.blocks):
            owner[block.term, block.column] = b
        return sd, owner

    @cached_property
    def mixing(self) -> Floats:
        """The matrix that turns a covariate's free weights into each term's slope."""
        mixing = np.zeros((self.shape[0],) * 2)
        mixing[0, 0] = 1
        if self.alpha_slopes and len(mixing) > 1:
            mixing[1:, 1] = 1
            mixing[1:, 2:] = contrasts(len(mixing) - 1)
        return mixing

    def mix(self, free: Floats, *, transpose: bool = False) -> Floats:
        """The weights, from free ones as […, term, column]; the transpose takes gradients back."""
        if not self.n_covariates:
            return free
        mixed = free.copy()
        mixed[..., self.slopes] = (self.mixing.T if transpose else self.mixing) @ free[
            ..., self.slopes
        ]
        return mixed

    def weights(self, free: Floats) -> Floats:
        """The weights to report, with the tail's mean moved into the average. Uses up `free`."""
        if self.shape[1] > self.head:
            mean = free[..., self.head :].mean(axis=-1, keepdims=True)
            free[..., :1] += mean
            free[..., self.head :] -= mean
        return self.mix(free)

    def log_mean(self, weights: Floats) -> Floats:
        """The log of each plant's expected seeds."""
        return self.log_mean_at(self.plants.cells.terms(weights)[self.plants.cell])

    def log_mean_at(self, terms: Floats) -> Floats:
        """The same, from each plant's terms."""
        plants = self.plants
        pressure = self.model.pressure.value(self.scale.alpha(terms[:, 1:]), plants.counts, np)
        return terms[:, 0] + plants.offset - self.model.log_reduction(pressure.sum(axis=1))

    def derivatives(self, weights: Floats) -> tuple[Floats, Floats]:
        """The gradient g of `log_mean` by each plant's terms, and a diagonal d, as [plant, term].

        With the first entry of g set to 0, the Hessian is g·gᵀ/b + diag(d), for the model's b.
        """
        plants, pressure, scale = self.plants, self.model.pressure, self.scale
        theta, counts = plants.cells.terms(weights)[plants.cell, 1:], plants.counts
        alpha, rise = scale.alpha(theta), scale.unit * scale.link.slope(theta)
        fall = self.model.slope(pressure.value(alpha, counts, np).sum(axis=1, keepdims=True))
        slope = pressure.slope(alpha, counts)
        curve = (pressure.slope(alpha + 1e-6, counts) - slope) / 1e-6
        gradient, diagonal = np.ones((len(plants), self.shape[0])), np.zeros((len(plants), 1))
        gradient[:, 1:] = -fall * slope * rise
        second = -fall * (curve * rise**2 + slope * scale.unit * scale.link.curve(theta))
        return gradient, np.hstack([diagonal, second])

    def gather(self, values: Floats) -> Floats:
        """Turns derivatives by each plant's terms into their sum by the free weights."""
        cells, by_cell = self.plants.cells, self.plants.by_cell(values)
        total = np.zeros(self.shape)
        total[:, : self.head] = by_cell.T @ cells.basis
        if cells.level is not None:
            add_by_level(total[:, self.head :].T, cells.level, by_cell)
        return self.mix(total, transpose=True)


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Draws from a species' posterior, along the first axis."""

    weights: Floats  # [draw, term, column]
    spread: Floats  # [draw, block]
    phi: Floats  # [draw]


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """What either method gives for one species."""

    sample: Sample  # large; estimates and intervals come from it
    draws: Floats  # [draw, term, column]: the weights that the user asked for
    waic: Floats  # [plant]
    diagnostics: dict[str, float | int | bool]


def contrasts(n: int) -> Floats:
    """Orthonormal contrasts among n levels, as [level, contrast]."""
    return np.asarray(helmert(n).T)


def add_by_level(totals: Floats, level: Indices, values: Floats) -> None:
    """Adds each row of `values` to the row of `totals` that `level` names."""
    order = np.argsort(level, kind="stable")
    starts = np.flatnonzero(np.diff(level[order], prepend=-1))
    totals[level[order[starts]]] += np.add.reduceat(values[order], starts, axis=0)
