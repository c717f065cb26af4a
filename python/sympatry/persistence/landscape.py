"""A study's parameters as the dense arrays that are simulated."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.models import PopulationModel, model_named
from sympatry.results.intervals import average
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
        positions: Plots × axes, if they are known: see `Coordinates.positions_of`.
    """

    model: PopulationModel
    alpha: Floats
    fecundity: Floats
    germination: Floats
    survival: Floats
    positions: Floats | None = None

    @property
    def modelled(self) -> Flags:
        """Whether the species has a λ there."""
        return self.fecundity > 0

    @property
    def meeting(self) -> Flags:
        """Like `alpha`: whether both species have a λ there."""
        return self.modelled[..., None] & self.modelled[..., None, :]

    @property
    def self_limitation(self) -> Floats:
        """Each species' α on itself, with 0 for no effect."""
        return np.nan_to_num(np.diagonal(self.alpha, axis1=2, axis2=3))

    @property
    def gaps(self) -> Flags:
        """Plots × species: whether the species has a λ in some environments but not in all."""
        return np.asarray(self.modelled.any(axis=0) & ~self.modelled.all(axis=0))

    def with_gaps_filled(self) -> "Landscape":
        """Where a species lacks a λ, it takes its mean λ and α from the plot's other years."""
        modelled = self.modelled
        if not self.gaps.any():
            return self
        fecundity = self.fecundity.sum(axis=0) / np.maximum(modelled.sum(axis=0), 1)
        return replace(
            self,
            alpha=np.where(self.meeting, self.alpha, average(self.alpha)),
            fecundity=np.where(modelled, self.fecundity, fecundity),
        )

    def among(self, species: NDArray[np.intp]) -> "Landscape":
        """With only these species."""
        return replace(
            self,
            alpha=self.alpha[:, :, species[:, None], species],
            fecundity=self.fecundity[..., species],
            germination=self.germination[..., species],
            survival=self.survival[..., species],
        )

    def growth_when_alone(self) -> Floats:
        """Log growth with no neighbours; −∞ where no seed would be left."""
        g = self.germination
        with np.errstate(divide="ignore"):
            return np.log((1 - g) * self.survival + g * self.fecundity)

    def capacity(self) -> Floats:
        """Plots × species: the most plants at equilibrium alone; NaN where it has none."""
        modelled, own = self.modelled, self.self_limitation
        rates = np.zeros(modelled.shape)
        if self.model.linear:
            known = (rate[modelled] for rate in (self.fecundity, self.germination, self.survival))
            rates[modelled] = self.model.equilibrium(*known)[0]
        with np.errstate(all="ignore"):
            alone: Floats = np.fmax.reduce(np.where((own > 0) & (rates > 0), rates / own, np.nan))
        return alone

    def highest_starts(self) -> Floats:
        """Plots × species: the plants from which random starts are drawn downwards.

        That is the species' equilibrium alone, so that the starts reach every side of a priority
        effect, but never so many that facilitation takes any crowding below −½ at the outset.
        """
        fitted = self.modelled.any(axis=0)
        if not self.model.linear:
            return np.where(fitted, _FEW, 0.0)
        capacity = self.capacity()
        strongest = np.fmax.reduce(np.abs(self.alpha), axis=(0, 2), initial=1 / _FEW)
        facilitation = np.abs(np.fmin.reduce(self.alpha, axis=(0, 2), initial=0))
        with np.errstate(divide="ignore", over="ignore"):
            harmless = 0.5 / (facilitation * fitted.sum(axis=1, keepdims=True))
        wanted = np.where(np.isnan(capacity), 1 / strongest, np.minimum(capacity, _MANY))
        starts: Floats = np.minimum(wanted, harmless) * fitted
        return starts


def landscape_of(study: Study, places: NDArray[np.intp]) -> Landscape:
    """With every species of the study. `places` is environments × plots."""
    every = np.arange(len(study.species))
    return _landscape(study, places, np.broadcast_to(every, (places.shape[1], len(every))))


def measured_among(study: Study, places: Container[int]) -> Flags:
    """Species × species: whether some of the places measured the α."""
    measured = np.zeros((len(study.species),) * 2, dtype=bool)
    for site in study.sites:
        if site.place in places:
            measured[np.ix_(site.species, site.species)] |= ~study.unmeasured(site)
    return measured


def side_by_side(lands: Sequence[Landscape]) -> Landscape:
    """The plots of several landscapes, such as draws, as those of one."""
    positions = [land.positions for land in lands if land.positions is not None]
    return Landscape(
        lands[0].model,
        np.concatenate([land.alpha for land in lands], axis=1),
        np.concatenate([land.fecundity for land in lands], axis=1),
        np.concatenate([land.germination for land in lands], axis=1),
        np.concatenate([land.survival for land in lands], axis=1),
        np.concatenate(positions) if positions else None,
    )


def packed(study: Study, units: Iterable[slice]) -> tuple[Landscape, NDArray[np.intp]]:
    """Each place as a plot of one environment, with only the species of its unit of places.

    Also gives places × slots: the species of the study in each slot, or −1. A study may have
    hundreds of species of which a plot holds ten.
    """
    modelled = study.modelled()
    members = [(unit, np.flatnonzero(modelled[unit].any(axis=0))) for unit in units]
    slots = np.full((len(modelled), max((len(each) for _, each in members), default=0)), -1)
    for unit, species in members:
        slots[unit, : len(species)] = species
    return _landscape(study, np.arange(len(modelled))[None], slots), slots


def _landscape(study: Study, places: NDArray[np.intp], slots: NDArray[np.intp]) -> Landscape:
    n, rows = slots.shape[1], {place: row for row, place in enumerate(places.ravel().tolist())}
    alpha, fecundity = np.full((places.size, n, n), np.nan), np.zeros((places.size, n))
    ascending = np.where(slots < 0, len(study.species), slots)
    for site in study.sites:
        if (row := rows.get(site.place)) is not None:
            own = ascending[row % len(slots)].searchsorted(site.species)
            alpha[row, own[:, None], own] = site.alpha
            fecundity[row, own] = site.fecundity
    return Landscape(
        model_named(study.model),
        alpha.reshape(*places.shape, n, n),
        fecundity.reshape(*places.shape, n),
        _filled(study.germination, 1)[places[..., None], slots],
        _filled(study.survival, 0)[places[..., None], slots],
    )


def _filled(rates: Floats, default: float) -> Floats:
    """Seeds that reach a place with no rate for them take their species' mean."""
    means = np.nan_to_num(average(rates), nan=default)
    return np.where(np.isnan(rates), means, rates)
