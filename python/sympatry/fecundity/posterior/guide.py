"""One species' posterior as arrays of a fixed shape, with the fast fit's guide to it.

Effects are non-centred, u = σ·z, where the data say little. Where they say much that form makes a
narrow curved ridge, so z is instead measured from the conditional mean and standard deviation that
the fast fit expects at that σ. This is a change of variables with its Jacobian: a poor guide slows
the sampler but leaves the posterior as it is.
"""

from typing import Any, NamedTuple

import numpy as np

from sympatry._checks import Floats
from sympatry.fecundity.posterior.design import Indices, SpeciesDesign
from sympatry.fecundity.posterior.laplace import Approximation

Array = Any


class PaddedShape(NamedTuple):
    """The sizes to which every species is padded, since JAX compiles anew for each shape.

    A free weight is in a block, or else is *fixed*: its prior has no σ.
    """

    plants: int
    terms: int
    columns: int
    fixed: int
    blocks: int
    members: int  # of the largest block

    @classmethod
    def holding(cls, designs: list[SpeciesDesign]) -> "PaddedShape":
        """A shape for all the designs; plants are rounded up, so that like data sets share it."""
        sizes = [
            (
                -(-len(design.plants) // 32) * 32,
                *design.shape,
                len(_fixed(design)),
                len(design.blocks),
                max((len(block.term) for block in design.blocks), default=0),
            )
            for design in designs
        ]
        return cls(*(int(size) for size in np.max(sizes, axis=0)))


class GuidedProblem(NamedTuple):
    """One species' data, priors and guide. Padding is independent of the rest of the posterior."""

    real: Array
    seeds: Array
    offset: Array
    counts: Array
    basis: Array
    is_slope: Array  # [column]
    mixing: Array
    unit: Array
    source: Array  # [term, column]: each free weight's place in [fixed, effects, 0]
    prior_mean: Array  # [fixed]
    prior_sd: Array  # [fixed]
    spread_scale: Array  # [block]
    dispersion_scale: Array
    rotation: Array  # [block, member, member]
    precision: Array  # [block, member]
    pull: Array  # [block, member]
    # Given the effects, the fixed weights are near base − slope @ effects + root @ z, at any σ.
    base: Array
    slope: Array
    root: Array
    log_spread: Array  # [centre and width, block]
    log_dispersion: Array  # [centre and width]

    @property
    def size(self) -> int:
        """The length of a position: the fixed weights, the effects, each σ, and φ."""
        return int(len(self.base) + self.pull.size + len(self.pull) + 1)


def _fixed(design: SpeciesDesign) -> Indices:
    is_fixed = np.ones(design.shape, dtype=bool)
    for block in design.blocks:
        is_fixed[block.term, block.column] = False
    return np.flatnonzero(is_fixed)


def _padded(values: Floats, *sizes: int, fill: float = 0.0) -> Floats:
    whole = np.full(sizes, fill, dtype=np.float64)
    whole[tuple(slice(n) for n in values.shape)] = values
    return whole


def pose(design: SpeciesDesign, near: Approximation, shape: PaddedShape) -> GuidedProblem:
    """The arrays that the compiled sampler takes. The design must have no tail."""
    plants, scales = design.plants, np.array([block.scale for block in design.blocks])
    centre, width = near.spread.log_moments()
    return GuidedProblem(
        real=_padded(np.ones(len(plants)), shape.plants),
        seeds=_padded(plants.seeds, shape.plants),
        offset=_padded(plants.offset, shape.plants),
        counts=_padded(plants.counts, shape.plants, shape.terms - 1),
        basis=_padded(plants.cells.basis[plants.cell], shape.plants, shape.columns),
        is_slope=np.isin(np.arange(shape.columns), 1 + np.arange(design.n_covariates)),
        mixing=_padded(design.mixing, shape.terms, shape.terms),
        unit=np.float64(design.scale.unit),
        spread_scale=_padded(scales, shape.blocks, fill=1),
        dispersion_scale=np.float64(design.priors.dispersion),
        log_spread=np.array(
            [_padded(centre, shape.blocks, fill=-0.6), _padded(width, shape.blocks, fill=1)]
        ),
        log_dispersion=np.array(near.dispersion.log_moments()),
        **_guide(design, near, shape),
    )


def _guide(design: SpeciesDesign, near: Approximation, shape: PaddedShape) -> dict[str, Array]:
    fixed, information = _fixed(design), near.mode.information.head
    sd = design.prior_sd(np.ones(len(design.blocks))).ravel()[fixed]
    mean = design.prior_mean.ravel()[fixed]
    covariance = np.linalg.inv(information[np.ix_(fixed, fixed)] + np.diag(sd**-2.0))
    root = np.eye(shape.fixed)
    root[: len(fixed), : len(fixed)] = np.linalg.cholesky(covariance)
    source = np.full((shape.terms, shape.columns), shape.fixed + shape.blocks * shape.members)
    source[np.unravel_index(fixed, design.shape)] = np.arange(len(fixed))
    rotation = np.zeros((shape.blocks, shape.members, shape.members))
    slope = np.zeros((shape.fixed, shape.blocks, shape.members))
    precision, pull = np.zeros((2, shape.blocks, shape.members))
    for b, (block, said) in enumerate(zip(design.blocks, near.evidence, strict=True)):
        n, at = len(block.term), block.term * design.head + block.column
        source[block.term, block.column] = shape.fixed + b * shape.members + np.arange(n)
        rotation[b, :n, :n], precision[b, :n], pull[b, :n] = (
            said.rotation,
            said.precision,
            said.pull,
        )
        slope[: len(fixed), b, :n] = covariance @ information[np.ix_(fixed, at)]
    base = covariance @ (near.pull.ravel()[fixed] + mean / sd**2) + near.bend.ravel()[fixed]
    return {
        "source": source,
        "prior_mean": _padded(mean, shape.fixed),
        "prior_sd": _padded(sd, shape.fixed, fill=1),
        "rotation": rotation,
        "precision": precision,
        "pull": pull,
        "base": _padded(base, shape.fixed),
        "slope": slope,
        "root": root,
    }
