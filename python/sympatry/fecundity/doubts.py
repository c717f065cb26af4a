"""Ways in which one species' data may not settle its coefficients, or not suit the model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sympatry._checks import Flags
from sympatry.fecundity.estimates import SpeciesFit
from sympatry.fecundity.posterior.design import Indices

FEW_TOGETHER = 5
_MANY_TOGETHER = 30
_MOST_INFLATION = 100  # of a coefficient's variance, by the other columns


@dataclass(frozen=True)
class Doubt:
    """A fault: the species or pairs that show it, and a caution with {} for their names."""

    shown_by: Callable[[SpeciesFit], list[str]]
    caution: str
    grave: bool = False


def _is_few(fitted: SpeciesFit) -> bool:
    coefficients = 1 + fitted.focal.counts.any(axis=0).sum() + fitted.design.n_covariates
    return bool(len(fitted.focal.seeds) < max(15, 3 * coefficients))


def _is_told(fitted: SpeciesFit) -> bool:
    """Whether a broader caution already covers all of the species' coefficients."""
    return _is_few(fitted) or not fitted.focal.seeds.any()


def _together(fitted: SpeciesFit) -> Indices:
    return np.asarray((fitted.focal.counts > 0).sum(axis=0))


def _pairs(fitted: SpeciesFit, which: Flags) -> list[str]:
    return [f"{n} on {fitted.focal.label}" for n, so in zip(fitted.seen, which, strict=True) if so]


def _few(fitted: SpeciesFit) -> list[str]:
    return [f"{fitted.focal.label} ({len(fitted.focal.seeds)})"] if _is_few(fitted) else []


def _barren(fitted: SpeciesFit) -> list[str]:
    return [] if fitted.focal.seeds.any() else [fitted.focal.label]


def _copied(fitted: SpeciesFit) -> list[str]:
    seeds = fitted.design.plants.seeds
    commonest = np.unique(seeds[seeds > 5], return_counts=True)[1].max(initial=0)
    return [fitted.focal.label] if len(seeds) >= 15 and commonest > 0.8 * len(seeds) else []


def _collinear(fitted: SpeciesFit) -> list[str]:
    focal = fitted.focal
    columns = np.column_stack([focal.counts, focal.covariates])
    if _is_told(fitted) or not columns.size:
        return []
    centred = columns - columns.mean(axis=0)
    size = np.linalg.norm(centred, axis=0)
    constant = size <= 1e-9 * np.linalg.norm(columns, axis=0)
    centred /= np.where(constant, np.inf, size)
    inflation = np.linalg.inv(centred.T @ centred + 1e-9 * np.eye(len(size))).diagonal()
    matters = np.append(_together(fitted) >= FEW_TOGETHER, np.ones(focal.covariates.shape[1], bool))
    names = np.array([*fitted.seen, *(each.name for each in fitted.data.covariates)])
    tied = names[matters & (inflation > _MOST_INFLATION)]
    return [f"{' and '.join(tied)} on {focal.label}"] if len(tied) else []


def _extrapolated(fitted: SpeciesFit) -> list[str]:
    vague = fitted.posterior.sample.weights[:, 0, 0].std() > np.log(10) / (2 * 1.645)
    never_alone = fitted.focal.counts.any(axis=1).all()
    return [fitted.focal.label] if vague and never_alone and not _is_told(fitted) else []


def _killed(fitted: SpeciesFit) -> list[str]:
    focal = fitted.focal
    fruitful = (focal.counts[focal.seeds > 0] > 0).any(axis=0)
    enough = _together(fitted) >= FEW_TOGETHER
    return _pairs(fitted, ~fruitful & enough & focal.seeds.any())


def _excess_zeros(fitted: SpeciesFit) -> list[str]:
    sample, zeros = fitted.posterior.sample, int((fitted.focal.seeds == 0).sum())
    phi, log_mean = np.median(sample.phi), fitted.log_mean
    chance = np.exp(-phi * np.logaddexp(0, log_mean - np.log(phi)))
    excess = zeros - chance.sum()
    # φ stretches to take in most of the zeros, so even a modest excess is telling.
    clear = excess > max(2.5 * np.sqrt((chance * (1 - chance)).sum()), 0.03 * len(chance), 4)
    return [f"{fitted.focal.label} ({zeros} against {chance.sum():.0f})"] if clear else []


def _against_prior(fitted: SpeciesFit) -> tuple[Flags, Flags]:
    """The pairs whose α is far in the prior's tail, and those whose α is as vague as the prior."""
    scale, theta = fitted.design.scale, fitted.posterior.sample.weights[:, 1:, 0]
    moved = (scale.estimate(theta) - scale.mean) / scale.sd
    vague = theta.std(axis=0) > 0.7 * scale.sd
    if scale.link.positive:
        # A vague logarithm of a small α is only an α known to be near 0.
        return (moved > 3) | (moved < -4), vague & (moved > -0.5)
    return np.abs(moved) > 3, vague


def _held_back(fitted: SpeciesFit) -> list[str]:
    far, vague = _against_prior(fitted)
    far &= _together(fitted) > 0
    return _pairs(fitted, far | (vague & (_together(fitted) >= _MANY_TOGETHER)))


def _undetermined(fitted: SpeciesFit) -> list[str]:
    together = _together(fitted)
    unsaid = (together >= FEW_TOGETHER) & (together < _MANY_TOGETHER) & (not _is_told(fitted))
    return _pairs(fitted, _against_prior(fitted)[1] & unsaid)


def _never_met_itself(fitted: SpeciesFit) -> list[str]:
    if not fitted.design.scale.link.positive or fitted.design.scale.pooled:
        return []
    return [fitted.focal.label] if (_together(fitted) == 0).any() else []


DOUBTS = (
    Doubt(
        _collinear,
        "The design cannot separate these effects from each other or from λ, since their counts or "
        "values are constant, rise and fall together, or have a fixed sum: {}. The priors share "
        "the effect out. Vary each by itself, or add plants grown alone.",
        grave=True,
    ),
    Doubt(
        _few,
        "Too few plants to estimate λ and every α well: {}. Their estimates lean on the priors. Go "
        "by their intervals, and carry draws into later analyses.",
    ),
    Doubt(
        _barren,
        "No plant set any seed in {}. λ is near 0 there, and α is little more than the prior.",
    ),
    Doubt(
        _copied,
        "Most plants of {} have exactly the same seed count. If that is an average filled in for "
        "them, the intervals are too narrow and α too near 0.",
    ),
    Doubt(
        _never_met_itself,
        "Never seen beside its own kind: {}. A competitive fit makes every species limit itself, "
        "so that α is the prior's alone, and so is the density that it implies.",
    ),
    Doubt(
        _extrapolated,
        "No plant of {} grew alone, and λ is not known to within a factor of 10. A larger λ with "
        "larger α would fit as well, so carry draws into later analyses.",
    ),
    Doubt(
        _killed,
        "No plant with this neighbour set any seed, so the data put no upper limit on the effect "
        "of {}. Its size comes from the prior.",
    ),
    Doubt(
        _excess_zeros,
        "More plants set no seed than the model expects: {}. If they died of something other than "
        "their neighbours, fit the survivors, and multiply λ by the share that survived.",
    ),
    Doubt(
        _held_back,
        "The prior on α holds back the effect of {}. If neighbours are not counted as individuals, "
        "or effects this strong are likely, raise the priors alpha_sd and alpha_spread.",
    ),
    Doubt(
        _undetermined,
        "The data hardly narrow the prior on the effect of {}. Go by the intervals.",
    ),
)
