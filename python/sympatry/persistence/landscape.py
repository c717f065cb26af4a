"""A study's parameters as the dense arrays that are simulated."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.models import PopulationModel, model_named
from sympatry.study.study import Study

# Plants that a species starts from when nothing gives it a scale, and at most.
_FEW, _MANY = 10.0, 1e6


@dataclass(frozen=True)
class Landscape:
    """Parameters by environment, plot and species.

    Where a species has no λ its seeds germinate and set none, and it crowds nothing.

    Attributes:
        alpha: Has the neighbour as a fourth axis; NaN for no effect.
        fecundity: 0 where the species has no λ.
    """

    model: PopulationModel
    alpha: Floats
    fecundity: Floats
    germination: Floats
    survival: Floats

    @property
    def modelled(self) -> Flags:
        """Whether the species has a λ there."""
        return self.fecundity > 0

    @property
    def self_limitation(self) -> Floats:
        """Each species' α on itself, with 0 for no effect."""
        return np.nan_to_num(np.diagonal(self.alpha, axis1=2, axis2=3))

    def growth_when_alone(self) -> Floats:
        """Log growth with no neighbours; −∞ where no seed would be left."""
        g = self.germination
        with np.errstate(divide="ignore"):
            return np.log((1 - g) * self.survival + g * self.fecundity)

    def highest_starts(self) -> Floats:
        """Plots × species: the plants from which random starts are drawn downwards.

        That is the species' equilibrium alone, so that the starts reach every side of a priority
        effect, but never so many that facilitation takes any crowding below −½ at the outset.
        """
        modelled = self.modelled
        if not self.model.linear:
            return _FEW * modelled.any(axis=0)
        rates = np.zeros(modelled.shape)
        known = (array[modelled] for array in (self.fecundity, self.germination, self.survival))
        rates[modelled] = self.model.equilibrium(*known)[0]
        own = self.self_limitation
        with np.errstate(all="ignore"):
            strongest = np.fmax.reduce(np.abs(self.alpha), axis=2, initial=0)
            unsettled = np.minimum(1 / strongest, _FEW)
            alone = np.minimum(np.where((own > 0) & (rates > 0), rates / own, unsettled), _MANY)
            facilitation = np.abs(np.fmin.reduce(self.alpha, axis=(0, 2), initial=0))
            harmless = 0.5 / (facilitation * modelled.any(axis=0).sum(axis=1, keepdims=True))
        starts: Floats = np.fmin((alone * modelled).max(axis=0), harmless)
        return starts


def landscape_of(study: Study, places: NDArray[np.intp] | None = None) -> Landscape:
    """`places` is environments × plots; by default, each place is a plot of one environment."""
    n, count = len(study.species), len(study.places)
    alpha, fecundity = np.full((count, n, n), np.nan), np.zeros((count, n))
    for site in study.sites:
        alpha[site.place, site.species[:, None], site.species] = site.alpha
        fecundity[site.place, site.species] = site.fecundity
    at = np.arange(count)[None] if places is None else places
    rates = _filled(study.germination, 1)[at], _filled(study.survival, 0)[at]
    return Landscape(model_named(study.model), alpha[at], fecundity[at], *rates)


def _filled(rates: Floats, default: float) -> Floats:
    """Seeds that reach a place with no rate for them take their species' mean."""
    known = ~np.isnan(rates)
    if known.all():
        return rates
    counts = known.sum(axis=0)
    means = np.where(counts > 0, np.nansum(rates, axis=0) / np.maximum(counts, 1), default)
    return np.where(known, rates, means)
