"""Where an invasion happens: one plot, or plots that exchange seeds, and the years they meet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.persistence.kernel import Climate, Group, Runs, Schedule, simulate
from sympatry.persistence.landscape import Landscape
from sympatry.results.intervals import average

# The share of a year's change that a damped year makes.
_DAMPING = 0.1


@dataclass(frozen=True)
class Arena:
    """All of the plots of `land` as one system, in which the share `dispersal` of seeds moves."""

    land: Landscape
    climate: Climate
    dispersal: float = 0
    distance: float | None = None

    @property
    def plots(self) -> int:
        """How many it has."""
        return int(self.land.fecundity.shape[1])

    @property
    def missing(self) -> Flags:
        """Whether each species has, in some plot, a λ in some environments but not in all."""
        return np.asarray(self.land.gaps.any(axis=0))

    def groups(self, sown: Flags) -> list[Group]:
        """A group for each row of `sown`. A species that is missing from some years is left out."""
        return [Group(range(self.plots), 0, row) for row in (sown & ~self.missing).tolist()]

    def run(self, groups: Sequence[Group], schedule: Schedule, threads: int) -> Runs:
        """Runs the groups from random starts."""
        return simulate(
            self.land,
            self.land.highest_starts(),
            groups,
            schedule,
            climate=self.climate,
            dispersal=self.dispersal,
            distance=self.distance,
            threads=threads,
            label="Invading",
        )

    def run_pairs(self, pairs: NDArray[np.intp], schedule: Schedule, threads: int) -> Runs:
        """Runs each row of two species together, in a copy of the plots that holds only them."""
        land, count = self.land, len(pairs)

        def side_by_side(values: Floats) -> Floats:
            """From environments × plots × pairs × …, to a plot for each pair and plot."""
            return values.swapaxes(1, 2).reshape(len(values), -1, *values.shape[3:])

        copies = Landscape(
            land.model,
            side_by_side(land.alpha[:, :, pairs[:, :, None], pairs[:, None, :]]),
            side_by_side(land.fecundity[:, :, pairs]),
            side_by_side(land.germination[:, :, pairs]),
            side_by_side(land.survival[:, :, pairs]),
            None if land.positions is None else np.tile(land.positions, (count, 1)),
        )
        groups = [Group(range(k * self.plots, (k + 1) * self.plots), 0) for k in range(count)]
        return replace(self, land=copies).run(groups, schedule, threads)

    def may_grow_alone(self) -> Flags:
        """Whether each species' mean log growth is positive with no neighbours, in the best plot
        of each year. In one plot, that is whether it persists alone.
        """
        best = self.land.growth_when_alone().max(axis=1)
        return np.asarray(np.average(best, axis=0, weights=self.climate.weights) > 0)

    def crowded_everywhere(self) -> "Arena":
        """The same, but a species feels its mean α in the plots where it has no λ.

        It sets no seed there, so no growth rate changes. Without this, those plots would count as
        free of competition when C is averaged over the landscape.
        """
        land = self.land
        unsuitable = ~np.asarray(land.modelled.any(axis=0))
        if not unsuitable.any():
            return self
        usual = np.maximum(average(land.alpha.swapaxes(0, 1)), 0)[:, None]
        borrowed = unsuitable[..., None] & land.modelled[..., None, :]
        return replace(self, land=replace(land, alpha=np.where(borrowed, usual, land.alpha)))

    def without_fluctuations(self) -> "Arena":
        """Each plot in its mean year for ever, with its cycles damped.

        A damped year turns a seed into 1 − h + h·w seeds in place of w. That keeps every
        equilibrium, and the sign of every invader's growth there. It is the same model with
        g' = h·g and (1 − g')·s' = 1 − h + h·(1 − g)·s.
        """
        land, weights = self.land, np.array(self.climate.weights)

        def mean(values: Floats) -> Floats:
            return np.tensordot(weights, values, axes=1)[None]

        with np.errstate(invalid="ignore"):
            alpha = mean(np.nan_to_num(land.alpha)) / mean(1.0 * ~np.isnan(land.alpha))
        germination = np.minimum(mean(land.germination), 1)
        bank = 1 - _DAMPING + _DAMPING * (1 - germination) * mean(land.survival)
        calm = replace(
            land,
            alpha=alpha,
            fecundity=mean(land.fecundity),
            germination=_DAMPING * germination,
            survival=np.minimum(bank / (1 - _DAMPING * germination), 1),
        )
        return replace(self, land=calm, climate=Climate())
