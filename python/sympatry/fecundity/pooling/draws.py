"""Reads each species' posterior from the chains, and judges whether they have mixed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags
from sympatry.fecundity.pooling.chains import Chains
from sympatry.fecundity.pooling.layout import Placed, PooledLayout
from sympatry.fecundity.posterior import mixing
from sympatry.fecundity.posterior.design import Indices, Posterior, Sample, contrasts

# The limits on R-hat in short chains, for nine quantities in ten and for all. The error of such
# chains is a small part of the posterior's own, and among hundreds a few R-hat are high by chance.
_SHORT_R_HAT = (1.1, 1.3)


@dataclass(frozen=True)
class PooledPosterior:
    """The posterior of all the species of one treatment."""

    layout: PooledLayout
    chains: Chains

    @cached_property
    def diagnostics(self) -> list[dict[str, float | int | bool]]:
        """Each species' columns of the table of diagnostics."""
        return [self._diagnose(i) for i in range(len(self.layout.designs))]

    @property
    def converged(self) -> bool:
        """Whether every species has."""
        return all(each["converged"] for each in self.diagnostics)

    def heterogeneity(self) -> dict[str, NDArray[Any]]:
        """For each grouping, the probability that its levels differ, and that they do in α."""
        grouping = np.array([family.grouping for family in self.layout.optional], dtype=object)
        of_alpha = np.array([family.of_alpha for family in self.layout.optional], dtype=bool)
        names = np.array(list(self.layout.levels[0]), dtype=object)

        def of_any(switches: Flags) -> float:
            return float(self.chains.on[:, switches].any(axis=1).mean())

        return {
            "grouping": names,
            "probability": np.array([of_any(grouping == name) for name in names]),
            "probability_alpha": np.array([of_any((grouping == n) & of_alpha) for n in names]),
        }

    def of_each_species(self, chosen: Indices) -> Iterator[Posterior]:
        """Each species' posterior in turn. Draws are joint, and the user's are those `chosen`."""
        # The effects that no plant shows are drawn alike in every run, as the chains are.
        rule = np.random.default_rng(0)
        waic = -2 * (self.chains.log_density - self.chains.log_variance)
        ends = np.cumsum([len(design.plants) for design in self.layout.designs])
        for i, ours in enumerate(np.split(waic, ends[:-1])):
            sample = self._sample(i, rule)
            yield Posterior(
                sample=sample,
                draws=sample.weights[chosen],
                waic=ours,
                diagnostics=self.diagnostics[i],
            )

    def _sample(self, i: int, rule: np.random.Generator) -> Sample:
        """The effects on species i, as the weights of its design."""
        design, draws = self.layout.designs[i], len(self.chains.phi)
        weights = np.zeros((draws, *design.shape))
        weights[:, :, 0] = design.prior_mean[:, 0]
        variance = np.zeros((draws, design.shape[0], len(design.groupings)))
        for placed in self.layout.placed:
            family, numbers = placed.family, self._numbers(placed, i)
            terms = slice(1, None) if family.of_alpha else slice(0, 1)
            sd = self.chains.sd[:, placed.group[i % len(placed.group), :, 0]]  # [draw, neighbour]
            effects = self.chains.effects[:, numbers]  # [draw, neighbour, level]
            neighbour, level = np.nonzero(numbers < 0)
            noise = rule.standard_normal((len(level), draws), dtype=np.float32).T
            effects[:, neighbour, level] = sd[:, neighbour] * noise

            average = effects.mean(axis=2, dtype=float)
            weights[:, terms, 0 if family.covariate is None else 1 + family.covariate] += average
            if family.grouping not in design.groupings:
                continue
            columns = design.groupings[family.grouping]
            if columns.start >= design.head:
                weights[:, terms, columns] += effects - average[:, :, None]
            else:
                weights[:, terms, columns] += effects @ contrasts(effects.shape[2])
            variance[:, terms, list(design.groupings).index(family.grouping)] += sd**2
        return Sample(
            weights=weights,
            spread=np.sqrt(variance).reshape(draws, -1),
            phi=self.chains.phi[:, i].astype(float),
        )

    def _numbers(self, placed: Placed, i: int) -> Indices:
        """A family's effects on species i as [neighbour, level], for the levels of its design."""
        grouping = placed.family.grouping
        levels = pd.unique(self.layout.levels[i][grouping]) if grouping else [0]
        return np.asarray(placed.effect[i % len(placed.effect)][:, levels])

    def _diagnose(self, i: int) -> dict[str, float | int | bool]:
        """Judges the chains by species i's φ, and the sampled part of its averages and slopes."""
        design, chains = self.layout.designs[i], self.chains
        weights = np.zeros((len(chains.phi), design.shape[0], 1 + design.n_covariates))
        for placed in self.layout.placed:
            family, numbers = placed.family, self._numbers(placed, i)
            terms = slice(1, None) if family.of_alpha else slice(0, 1)
            average = (chains.effects[:, numbers] * (numbers >= 0)).mean(axis=2)
            weights[:, terms, 0 if family.covariate is None else 1 + family.covariate] += average
        free = weights[:, weights.any(axis=0)]
        values = np.column_stack([free, chains.phi[:, i]])
        values = values.reshape(chains.effort.chains, chains.effort.draws, -1)

        if chains.effort.thorough:
            return mixing.diagnose(values, chains.divergences)
        r_hat = np.quantile(mixing.r_hat(values), [0.9, 1])
        return {"converged": bool((r_hat < _SHORT_R_HAT).all())}
