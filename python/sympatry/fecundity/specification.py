"""The model that the options ask for, laid out for each species."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sympatry.errors import InputError, Remedy
from sympatry.fecundity.posterior.design import CellBasis, Plants, SpeciesDesign, contrasts
from sympatry.fecundity.posterior.links import scale_for
from sympatry.fecundity.posterior.priors import Priors
from sympatry.fecundity.reading.observations import Focal, Observations
from sympatry.models import PopulationModel

GROUPINGS = {"heterogeneous": ("year", "plot"), "homogeneous": ("year",)}

_MOST_CONTRASTED = 30  # levels; the largest grouping becomes the tail if it has more
_MOST_HEAD = 4000  # weights outside the tail
_MOST_WEIGHTS = 100_000
_MOST_BORDER = 40_000_000
_MOST_SAMPLED = 100_000_000  # weights × plants
_MOST_DRAW_ROWS = 20_000_000
_MOST_POOLED = 400_000  # weights of all the species of a treatment

# A negative binomial of so large a mean is a gamma distribution of shape φ, since its squared
# coefficient of variation is 1/φ + 1/μ. A continuous response is scaled to it, and is not rounded.
_GAMMA_MEAN = 1e8


@dataclass(frozen=True, kw_only=True)
class Specification:
    """Everything about the model but the data.

    Attributes:
        priors: The user's changes to the model's own.
        tail: Whether the method can take a grouping as a tail, which NumPyro's cannot.
        pooled: Whether the species share their priors.
        continuous: Whether the response is an amount, and not a count.
    """

    model: PopulationModel
    parameters: str = "heterogeneous"
    competitive: bool = False
    alpha_slopes: bool = True
    priors: Mapping[str, float]
    tail: bool = True
    pooled: bool = False
    continuous: bool = False

    @property
    def chosen_priors(self) -> Priors:
        """The priors in force: the model's defaults, with the user's changes."""
        return Priors(**{**self.model.priors, **self.priors})

    def design(self, focal: Focal) -> SpeciesDesign:
        """The model of one species."""
        places, groupings = self.places(focal)
        same = (np.diff(focal.place) == 0) & (np.diff(focal.covariates, axis=0) == 0).all(axis=1)
        starts = np.append(True, ~same)
        cells = places[focal.place[starts]]
        cells.basis[:, 1 : 1 + focal.covariates.shape[1]] = focal.covariates[starts]
        priors = self.chosen_priors
        seeds, resolution = focal.seeds, 1.0
        if self.continuous:
            resolution = _GAMMA_MEAN / seeds.mean()
            # Single precision hides the unit even in the last bit, which a chain would amplify.
            seeds = (seeds * resolution).astype(np.float32).astype(float)
        return SpeciesDesign(
            plants=Plants(
                seeds=seeds,
                offset=np.log(focal.plants * resolution),
                counts=focal.counts,
                cell=starts.cumsum() - 1,
                cells=cells,
            ),
            groupings=groupings,
            n_covariates=focal.covariates.shape[1],
            alpha_slopes=self.alpha_slopes,
            model=self.model,
            scale=scale_for(self.model, priors, competitive=self.competitive, pooled=self.pooled),
            priors=priors,
            resolution=resolution,
        )

    def places(self, focal: Focal) -> tuple[CellBasis, dict[str, slice]]:
        """A species' places at their mean covariates, and the columns of each grouping."""
        sizes, tail = self._sizes(focal)
        levels = {name: pd.factorize(focal.places[name])[0] for name in sizes}
        basis, spans = np.column_stack([np.ones(len(focal.places)), focal.place_covariates]), {}
        for name in [name for name in sizes if name != tail]:
            spans[name] = slice(basis.shape[1], basis.shape[1] + sizes[name] - 1)
            basis = np.column_stack([basis, contrasts(sizes[name])[levels[name]]])
        if tail:
            spans[tail] = slice(basis.shape[1], basis.shape[1] + sizes[tail])
        return CellBasis(basis, levels[tail] if tail else None), {
            name: spans[name] for name in sizes
        }

    def _sizes(self, focal: Focal) -> tuple[dict[str, int], str | None]:
        """The levels of each grouping that has two or more, and the one that is the tail."""
        present = [name for name in GROUPINGS[self.parameters] if name in focal.places]
        sizes = {name: n for name in present if (n := focal.places[name].nunique()) > 1}
        many = [name for name, n in sizes.items() if self.tail and n > _MOST_CONTRASTED]
        return sizes, max(many, key=sizes.__getitem__, default=None)

    def refuse_if_too_large(self, data: Observations, draws: int, points: int) -> None:
        """Refuses work past the limits; `points` counts those of the gradient."""
        for batch in data.by_treatment() if self.pooled else []:
            self._refuse_if_too_many(batch)
        for focal in data.focals:
            (sizes, tail), terms = self._sizes(focal), 1 + focal.counts.shape[1]
            effects = sum(n - 1 for name, n in sizes.items() if name != tail)
            head = terms * (1 + len(data.covariates) + effects)
            rest, plants = terms * sizes.get(tail or "", 0), len(focal.seeds)
            sampled = 0 if self.tail else head * plants
            if (
                head > _MOST_HEAD
                or head + rest > _MOST_WEIGHTS
                or head * rest > _MOST_BORDER
                or sampled > _MOST_SAMPLED
            ):
                memory = 32e-9 * (head * (head + rest + 1000) + sampled) + 8e-6 * rest
                raise InputError(
                    f"{focal.label} would have {head + rest:,} coefficients for {plants:,} plants, "
                    f"and need about {memory:,.1f} GB, which is past the limits in the manual. Use "
                    f"{'' if self.tail else 'the fast method or '}homogeneous parameters, merge "
                    "plots, or fit sites apart."
                )
        places = sum(len(focal.places) + points for focal in data.focals)
        if (rows := draws * len(data.neighbours) * places) > _MOST_DRAW_ROWS:
            raise InputError(
                f"{draws:,} draws of α would fill {rows:,} rows, about {4e-8 * rows:,.1f} GB as "
                f"CSV; the limit is {_MOST_DRAW_ROWS:,} rows. Ask for at most "
                f"{_MOST_DRAW_ROWS * draws // rows:,} draws."
            )

    def _refuse_if_too_many(self, batch: list[Focal]) -> None:
        columns = sum(1 + sum(self._sizes(focal)[0].values()) for focal in batch)
        if (weights := columns * (1 + batch[0].counts.shape[1])) > _MOST_POOLED:
            raise InputError(
                f"Pooled, the species would have {weights:,} coefficients; the limit is "
                f"{_MOST_POOLED:,}. Use {Remedy(parameters='homogeneous')} or "
                f"{Remedy(pooling='none')}, or merge rare neighbours."
            )
