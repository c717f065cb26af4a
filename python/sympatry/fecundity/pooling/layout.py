"""A treatment's plants and effects as the arrays of the sampler in `sympatry/fecundity.hpp`."""

from dataclasses import dataclass, field
from itertools import combinations, product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sympatry._checks import Floats
from sympatry.fecundity.pooling.effects import (
    EffectFamily,
    Structure,
    crossed,
    families,
    prior_of_presence,
)
from sympatry.fecundity.posterior.design import Indices, SpeciesDesign
from sympatry.fecundity.reading.observations import Focal
from sympatry.fecundity.specification import GROUPINGS, Specification
from sympatry.models import POWER

# An effect's share of the wide spread is logistic(x). With this prior, x > 0 one time in twenty.
_GATE = (-5.0, 3.0)
# The SD of the logarithm of the wide spread. If it were freer, many ordinary pairs would shrink it,
# and so hide a lone strong one.
_WIDE_UNCERTAINTY = 0.15


@dataclass(frozen=True, kw_only=True)
class KernelModel:
    """The kernel's `Model`, whose header says what each field is."""

    seeds: Floats
    offset: Floats
    counted: Floats
    rate: Indices
    neighbours: csr_array
    shape: float
    power: bool
    link: str
    unit: float
    centre: float
    dispersion: float
    species: int
    rates: int
    owner: Indices
    loadings: csr_array
    group: Indices
    start: Floats
    group_scale: Floats
    group_hypers: Indices  # [group, its narrow ones and then wide and gate]
    hyper_mean: Floats
    hyper_sd: Floats
    switches: Indices
    log_prior_of_switches: Floats
    shifts: csr_array


@dataclass(frozen=True, kw_only=True)
class Placed:
    """A family's effects and groups by the kernel's numbers, as arrays of the family's shape.

    An effect of −1 is left to Python, which draws it from its prior: no plant shows it, and no
    other species shares it.
    """

    family: EffectFamily
    effect: Indices
    group: Indices


@dataclass(frozen=True, kw_only=True)
class PooledLayout:
    """The kernel's model, and what reads its draws."""

    model: KernelModel
    designs: list[SpeciesDesign]
    placed: list[Placed]
    levels: list[dict[str, Indices]]  # for each species and grouping, the level of each place

    @property
    def optional(self) -> list[EffectFamily]:
        """The family of each switch."""
        return [each.family for each in self.placed if each.family.grouping]


@dataclass(frozen=True, kw_only=True)
class _SharedTerms:
    """Each log λ, and then each θ, that some plants share."""

    rates: int
    focal: Indices
    neighbour: Indices  # 0 for a log λ
    levels: dict[str, Indices]
    covariates: Floats  # [coefficient, covariate]
    rate: Indices  # [plant]
    counts: csr_array  # [plant, coefficient]

    def of(self, family: EffectFamily) -> tuple[Indices, Indices]:
        """The coefficients that a family adds to, and which of its effects each has."""
        ours = np.arange(self.rates, len(self.focal)) if family.of_alpha else np.arange(self.rates)
        level = self.levels[family.grouping] if family.grouping else np.zeros_like(self.focal)
        keys = zip((self.focal, self.neighbour, level), family.effect.shape, strict=True)
        return ours, family.effect[tuple(key[ours] % size for key, size in keys)]


@dataclass
class _Spreads:
    """The hyperparameters and groups, as families are added. −1 stands for no hyperparameter."""

    mean: list[float] = field(default_factory=list)
    sd: list[float] = field(default_factory=list)
    switches: list[int] = field(default_factory=list)
    scale: list[float] = field(default_factory=list)
    hypers: list[Indices] = field(default_factory=list)

    def add(self, family: EffectFamily) -> Indices:
        """Adds a family's groups, and gives the group of each effect."""
        group = crossed(*family.uneven, *([family.effect] if family.wide else []))
        hypers = np.full((group.max() + 1, 6), -1)
        if family.learned:
            hypers[:, 0] = self._new(1, 0, 0)
        if family.grouping:
            self.switches.append(hypers[0, 0])
        for slot, sort in enumerate(family.uneven, 1):
            if sort.max() > 0:
                hypers[group, slot] = self._new(sort.max() + 1, 0, family.unevenness)[sort]
        if family.wide:
            hypers[:, 4] = self._new(1, np.log(family.wide), _WIDE_UNCERTAINTY)
            hypers[:, 5] = self._new(len(hypers), *_GATE)
        first = len(self.scale)
        scale = np.empty(len(hypers))
        scale[group] = family.scale
        self.scale += scale.tolist()
        self.hypers.append(hypers)
        return np.asarray(first + group)

    def _new(self, count: int, mean: float, sd: float) -> Indices:
        self.mean += [mean] * count
        self.sd += [sd] * count
        return np.arange(len(self.sd) - count, len(self.sd))


def lay_out(
    specification: Specification,
    focals: list[Focal],
    neighbours: list[str],
    *,
    pairwise: bool = True,
) -> PooledLayout:
    """The model of one treatment's species, each of which has counts of all the `neighbours`."""
    designs = [specification.design(focal) for focal in focals]
    scale, priors = designs[0].scale, designs[0].priors
    sizes, levels = _levels(focals, GROUPINGS[specification.parameters])
    coefficients = _coefficients(focals, levels)
    structure = Structure(
        own=np.array([[name == focal.name for name in neighbours] for focal in focals], dtype=bool),
        rarity=_rarity(focals) if specification.model.linear else np.ones((len(focals), 1)),
        crowd=float(coefficients.counts.sum(axis=1).mean()),
        levels=sizes,
        covariates=designs[0].n_covariates,
        alpha_slopes=specification.alpha_slopes,
        pairwise=pairwise,
    )
    spreads = _Spreads()
    placed, group = _place(families(structure, priors, scale), coefficients, spreads)
    terms = [_term(each, coefficients) for each in placed]

    # The chains begin with neighbours that matter little.
    start = np.zeros(len(group))
    weak = 1 / (1 + coefficients.counts.sum(axis=1).max())
    first_theta = min(scale.mean, scale.link.inverse(weak / scale.unit))
    for means in [each for each in placed if each.family.of_alpha][:1]:
        start[means.effect] = first_theta - scale.mean if scale.link.positive else 0

    hypers = np.vstack(spreads.hypers)
    offsets = [design.plants.offset + design.prior_mean[0, 0] for design in designs]
    model = KernelModel(
        seeds=np.concatenate([design.plants.seeds for design in designs]),
        offset=_rounded(np.concatenate(offsets)),
        counted=np.ones(len(coefficients.rate)),
        rate=coefficients.rate,
        neighbours=coefficients.counts,
        shape=specification.model.shape,
        power=specification.model.pressure is POWER,
        link=scale.link.name,
        unit=scale.unit,
        centre=float(_rounded(scale.mean)),
        dispersion=priors.dispersion,
        species=len(focals),
        rates=coefficients.rates,
        owner=coefficients.focal,
        loadings=_loadings(terms[1:], (len(coefficients.focal), len(group))),
        group=group,
        start=_rounded(start),
        group_scale=_rounded(spreads.scale),
        group_hypers=np.where(hypers < 0, len(spreads.sd), hypers),
        hyper_mean=_rounded(spreads.mean),
        hyper_sd=np.array(spreads.sd),
        switches=np.array(spreads.switches),
        log_prior_of_switches=_rounded(_log_prior_of_switches(placed)),
        shifts=_shifts(terms, len(group)),
    )
    return PooledLayout(model=model, designs=designs, placed=placed, levels=levels)


def _rounded(values: ArrayLike) -> Floats:
    """Rounded to single precision, since a chain would amplify the last bit of a logarithm."""
    return np.asarray(values, dtype=np.float32).astype(float)


def _rarity(focals: list[Focal]) -> Floats:
    """The usual count over each pair's. A count is the root mean square of those above 0.

    Each pair is given one more plant that is typical of its neighbour, so that all have a count.
    """
    squares = np.array([(focal.counts**2).sum(axis=0) for focal in focals])
    plants = np.array([(focal.counts > 0).sum(axis=0) for focal in focals])
    if not plants.any():
        return np.ones(plants.shape)
    typical = np.full(plants.shape[1], squares.sum() / plants.sum())
    np.divide(squares.sum(axis=0), plants.sum(axis=0), out=typical, where=plants.any(axis=0))
    log_count = np.log((squares + typical) / (plants + 1)) / 2
    return np.asarray(np.exp(log_count[plants > 0].mean() - log_count))


def _levels(
    focals: list[Focal], groupings: tuple[str, ...]
) -> tuple[dict[str, int], list[dict[str, Indices]]]:
    """The size of each grouping that has two levels or more, and each species' places in it."""
    sizes: dict[str, int] = {}
    levels: list[dict[str, Indices]] = [{} for _ in focals]
    ends = np.cumsum([len(focal.places) for focal in focals])[:-1]
    for name in [name for name in groupings if name in focals[0].places]:
        codes, found = pd.factorize(np.concatenate([focal.places[name] for focal in focals]))
        if len(found) > 1:
            sizes[name] = len(found)
            for of_species, ours in zip(levels, np.split(codes, ends), strict=True):
                of_species[name] = ours
    return sizes, levels


def _coefficients(focals: list[Focal], levels: list[dict[str, Indices]]) -> _SharedTerms:
    names = list(levels[0])
    keys = np.vstack(
        [
            np.column_stack(
                [
                    np.full(len(focal.seeds), i),
                    *(levels[i][name][focal.place] for name in names),
                    focal.covariates,
                ]
            )
            for i, focal in enumerate(focals)
        ]
    )
    # Plants are in order of place and covariates, so those that share a log λ are together.
    is_new = np.append(True, (keys[1:] != keys[:-1]).any(axis=1))
    cells, rate = keys[is_new], is_new.cumsum() - 1

    counts = np.vstack([focal.counts for focal in focals])
    plant, neighbour = np.nonzero(counts)
    width = max(counts.shape[1], 1)
    pairs, column = np.unique(rate[plant] * width + neighbour, return_inverse=True)
    every = np.vstack([cells, cells[pairs // width]])
    return _SharedTerms(
        rates=len(cells),
        focal=every[:, 0].astype(np.intp),
        neighbour=np.append(np.zeros(len(cells), dtype=np.intp), pairs % width),
        levels={name: every[:, g].astype(np.intp) for g, name in enumerate(names, 1)},
        covariates=_rounded(every[:, 1 + len(names) :]),
        rate=rate,
        counts=csr_array(
            (counts[plant, neighbour], (plant, len(cells) + column)), shape=(len(rate), len(every))
        ),
    )


def _place(
    every: list[EffectFamily], coefficients: _SharedTerms, spreads: _Spreads
) -> tuple[list[Placed], Indices]:
    """Numbers the effects that the kernel samples, and gives the group of each."""
    placed, groups, first = [], [], 0
    for family in every:
        sampled = np.ones(family.effect.max() + 1, dtype=bool)
        if family.grouping and family.effect.size > family.effect.shape[2]:
            sampled[:] = False
            sampled[coefficients.of(family)[1]] = True
        number = np.where(sampled, first + sampled.cumsum() - 1, -1)
        group = np.broadcast_to(spreads.add(family), family.effect.shape)
        of_effect = np.empty(len(sampled), dtype=np.intp)
        of_effect[family.effect] = group
        placed.append(Placed(family=family, effect=number[family.effect], group=group))
        groups.append(of_effect[sampled])
        first += int(sampled.sum())
    return placed, np.concatenate(groups)


@dataclass(frozen=True)
class _Term:
    """What one family adds to the coefficients: `weight` times an effect."""

    family: EffectFamily
    coefficient: Indices
    effect: Indices
    weight: Floats


def _term(placed: Placed, coefficients: _SharedTerms) -> _Term:
    family = placed.family
    ours, effect = coefficients.of(family)
    number = np.empty(family.effect.max() + 1, dtype=np.intp)
    number[family.effect] = placed.effect
    if family.covariate is None:
        return _Term(family, ours, number[effect], np.ones(len(ours)))
    return _Term(family, ours, number[effect], coefficients.covariates[ours, family.covariate])


def _loadings(terms: list[_Term], shape: tuple[int, int]) -> csr_array:
    total = csr_array(shape)
    for term in terms:
        total = total + csr_array((term.weight, (term.coefficient, term.effect)), shape=shape)
    return total


def _shifts(terms: list[_Term], effects: int) -> csr_array:
    """Directions that raise effects of one family and lower those of another, to no net change.

    Effects that add to the same coefficient must move together, so each direction is a connected
    part of the graph that joins them.
    """
    rows, columns, signs, count = [], [], [], 0
    for first, second in combinations(terms, 2):
        kinds = [(term.family.of_alpha, term.family.covariate) for term in (first, second)]
        if kinds[0] != kinds[1] or not len(first.effect):
            continue
        joined = csr_array((first.weight**0, (first.effect, second.effect)), (effects, effects))
        part = connected_components(joined, directed=False)[1]
        raised, lowered = np.unique(first.effect), np.unique(second.effect)
        moved = np.append(raised, lowered)
        parts, row = np.unique(part[moved], return_inverse=True)
        rows += [count + row]
        columns += [moved]
        signs += [np.ones(len(raised)), -np.ones(len(lowered))]
        count += len(parts)
    if not rows:
        return csr_array((0, effects))
    entries = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.concatenate(signs), entries), shape=(count, effects))


def _log_prior_of_switches(placed: list[Placed]) -> Floats:
    optional = [each.family for each in placed if each.family.grouping]
    # The first switch is the lowest bit.
    patterns = [np.array(bits[::-1]) for bits in product([False, True], repeat=len(optional))]
    with np.errstate(divide="ignore"):
        return np.log([prior_of_presence(optional, present) for present in patterns])
