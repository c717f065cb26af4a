"""The effects of the pooled model, and their priors.

For focal species i, neighbour j and level p of a grouping (a plot, or a year):

    log λ = species[i] + shared[p] + of_species[i, p]
    θ     = mean[own or not] + response[i] + effect[j] + pair[i, j] + shared[p] + of_pair[i, j, p]

and likewise for the slopes on each covariate. `links.py` turns θ into α. Each name is a *family* of
normal effects. Its arrays are indexed [i, j, p], with one entry along any axis that it ignores.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.fecundity.posterior.design import Indices
from sympatry.fecundity.posterior.links import AlphaScale
from sympatry.fecundity.posterior.priors import Priors

# The SD of the logarithm of a species' own spread about the shared one.
_LAMBDA_UNEVENNESS = 0.7
_ALPHA_UNEVENNESS = 0.3
_PLAIN_UNEVENNESS = 0.5  # among pairs, where α has no logarithm to even out its sizes

# A plain α has a unit, so its spreads are also held to what they would do to the log seeds of a
# plant with the usual number of neighbours. These match the spreads of a logarithm of α where the
# neighbours take about a quarter of the seeds.
_CROWDING_AMONG_PAIRS = 0.12
_CROWDING_AMONG_LEVELS = 0.2


@dataclass(frozen=True, kw_only=True)
class EffectFamily:
    """Effects of one kind.

    Attributes:
        effect: Which of its effects applies, numbered from 0.
        scale: Their standard deviation, or if `learned`, the scale of its half-t₃ prior.
            If `wide`, each may have its own.
        uneven: Ways of sorting the effects. Each sort multiplies their standard deviation by a
            lognormal factor, whose logarithm has the standard deviation `unevenness`.
        wide: If positive, about one effect in twenty also has a spread of about this size.
        grouping: The grouping whose levels it tells apart. It may then be absent altogether.
        covariate: The covariate that multiplies it.
    """

    of_alpha: bool
    effect: Indices
    scale: float | Floats
    learned: bool = True
    uneven: tuple[Indices, ...] = ()
    unevenness: float = 0.0
    wide: float = 0.0
    grouping: str | None = None
    covariate: int | None = None


@dataclass(frozen=True, kw_only=True)
class Structure:
    """What the effects range over.

    Attributes:
        own: For each focal species and neighbour, whether they are the same.
        rarity: For each of those, how many times fewer the neighbours are, where there are any,
            than in the usual pair.
        crowd: The mean number of a plant's neighbours, of all species.
        levels: The number of levels of each grouping that has two or more.
        pairwise: Whether a species' neighbours differ. If not, it has one α for them all.
    """

    own: Flags
    rarity: Floats
    crowd: float
    levels: dict[str, int]
    covariates: int
    alpha_slopes: bool
    pairwise: bool = True

    @property
    def focal(self) -> Indices:
        """The index i."""
        return np.arange(self.own.shape[0])[:, None, None]

    @property
    def neighbour(self) -> Indices:
        """The index j."""
        return np.arange(self.own.shape[1])[None, :, None]

    def level(self, grouping: str) -> Indices:
        """The index p."""
        return np.arange(self.levels[grouping])[None, None, :]


def crossed(*indices: Indices) -> Indices:
    """A number from 0 for each combination of the indices that occurs."""
    combined = np.zeros((1, 1, 1), dtype=np.intp)
    for index in indices:
        combined = combined * (index.max() + 1) + index
    return np.unique(combined, return_inverse=True)[1].reshape(combined.shape)


def families(structure: Structure, priors: Priors, scale: AlphaScale) -> list[EffectFamily]:
    """Every family. The first is the species' log λ, and the first of α is the means."""
    of_alpha = _of_alpha(structure, scale) if structure.own.size else []
    return [*_of_lambda(structure, priors), *of_alpha]


def _of_lambda(structure: Structure, priors: Priors) -> Iterator[EffectFamily]:
    focal, spread = structure.focal, priors.log_lambda_spread
    yield EffectFamily(of_alpha=False, effect=focal, scale=priors.log_lambda_sd, learned=False)
    for covariate in range(structure.covariates):
        yield EffectFamily(
            of_alpha=False, effect=focal, scale=spread, learned=False, covariate=covariate
        )
    family = partial(EffectFamily, of_alpha=False, scale=spread)
    yield from _of_levels(structure, family, focal, (focal,), _LAMBDA_UNEVENNESS)


def _of_alpha(structure: Structure, scale: AlphaScale) -> Iterator[EffectFamily]:
    focal = structure.focal
    neighbour = structure.neighbour if structure.pairwise else crossed()
    own = crossed(structure.own[:, :, None].astype(np.intp)) if structure.pairwise else crossed()
    pair = crossed(focal, neighbour)
    # The wide spread must reach a pair of ten times the usual strength, on either scale.
    wide = scale.sd * (0.5 if scale.link.linear else 0.8)
    among_pairs, among_levels = scale.sd / 5, scale.spread / 2
    if scale.link.linear and structure.crowd > 0:
        among_pairs = min(among_pairs, _CROWDING_AMONG_PAIRS / structure.crowd)
        among_levels = min(among_levels, _CROWDING_AMONG_LEVELS / structure.crowd)
    among_species = among_pairs / 2

    yield EffectFamily(of_alpha=True, effect=own, scale=scale.sd, learned=False)
    if focal.size > 1 and neighbour.size > 1:
        yield EffectFamily(of_alpha=True, effect=focal, scale=among_species)
        yield EffectFamily(of_alpha=True, effect=neighbour, scale=among_species, wide=wide)
    pairs = partial(EffectFamily, of_alpha=True, effect=pair, wide=wide)
    if pair.size > own.max() + 1 and scale.link.linear:
        # Plants that come in crowds are small. So it is α·N, not α, that is alike among pairs.
        spread = among_pairs * (structure.rarity[:, :, None] if structure.pairwise else 1)
        yield pairs(scale=spread, uneven=(own, focal, neighbour), unevenness=_PLAIN_UNEVENNESS)
    elif pair.size > own.max() + 1:
        yield pairs(scale=among_pairs, uneven=(own, neighbour), unevenness=_ALPHA_UNEVENNESS)

    for covariate in range(structure.covariates if structure.alpha_slopes else 0):
        slopes = partial(EffectFamily, of_alpha=True, scale=scale.spread, covariate=covariate)
        yield slopes(effect=crossed(), learned=False)
        if focal.size > 1 and neighbour.size > 1:
            yield slopes(effect=focal)
        if pair.size > 1:
            yield slopes(effect=pair)

    family = partial(EffectFamily, of_alpha=True, scale=among_levels)
    yield from _of_levels(structure, family, pair, (own, focal, neighbour), _ALPHA_UNEVENNESS)


def _of_levels(
    structure: Structure,
    family: Callable[..., EffectFamily],
    units: Indices,
    uneven: tuple[Indices, ...],
    unevenness: float,
) -> Iterator[EffectFamily]:
    """The effect of each year and plot on all of the species or pairs, and on each by itself."""
    for grouping in structure.levels:
        level = structure.level(grouping)
        yield family(effect=level, grouping=grouping)
        if units.size > 1:
            each = crossed(units, level)
            yield family(effect=each, uneven=uneven, unevenness=unevenness, grouping=grouping)


def prior_of_presence(optional: list[EffectFamily], present: Flags) -> float:
    """The prior probability that just these families are present, of those that may be absent.

    A grouping's levels do not differ (½), differ in λ only (¼), or differ in λ and α (¼).
    Differences in λ are shared by the species, their own, or both, with equal chances. Differences
    in α are the pairs' own, and with an even chance also shared.
    """
    probability = 1.0
    for grouping in {family.grouping for family in optional}:
        ours = np.array([family.grouping == grouping for family in optional])
        of_alpha = np.array([family.of_alpha for family in optional])
        in_lambda, in_alpha = present[ours & ~of_alpha], present[ours & of_alpha]
        if not in_lambda.any():
            probability *= 0.0 if in_alpha.any() else 0.5
            continue
        probability *= 0.5 / (2**in_lambda.size - 1)
        if in_alpha.any():
            probability *= 0.5**in_alpha.size if in_alpha[-1] else 0.0
        elif in_alpha.size:
            probability *= 0.5
    return probability
