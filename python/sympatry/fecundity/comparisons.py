"""Differences between treatments, between models, and between free and competitive fits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.fecundity.estimates import Rows, SpeciesFit, spread_draws
from sympatry.fecundity.posterior.design import Posterior
from sympatry.fecundity.posterior.links import AlphaScale
from sympatry.models import MODELS
from sympatry.results.intervals import band

_MOST_PAIRED = 8  # treatments; more are each compared with the first only
_DIFFERENCES = 4000


@dataclass(frozen=True, kw_only=True)
class Averages:
    """What a contrast needs of one species under one treatment."""

    keys: pd.DataFrame  # [term]
    terms: Floats  # [draw, term]
    spread: Floats  # [draw, term, grouping]
    levels: dict[str, set[Any]]  # the years or plots of each grouping
    scale: AlphaScale

    @classmethod
    def of(cls, fitted: SpeciesFit) -> "Averages":
        """Copies them, so that the whole sample can be let go."""
        measured = np.append(
            True, fitted.focal.counts.any(axis=0) | (not fitted.design.scale.pooled)
        )
        return cls(
            keys=fitted.terms[measured],
            terms=fitted.posterior.sample.weights[:, measured, 0],
            spread=spread_draws(fitted)[:, measured],
            levels={name: set(fitted.focal.places[name]) for name in fitted.design.groupings},
            scale=fitted.design.scale,
        )

    def against(self, other: "Averages", rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The estimates of log λ and each α, and draws of them to set against `other`'s.

        An average is that of the plots in hand. Plots that the other treatment lacks are a sample,
        and might have differed with no treatment at all, so their chance variation is added.
        """
        # The fast fit uses the same points for every posterior, so they are paired off at random.
        chosen = rng.permutation(_DIFFERENCES) % len(self.terms)
        terms = self.terms[chosen]
        for g, (name, levels) in enumerate(self.levels.items()):
            chance = len(levels - other.levels.get(name, set())) ** 0.5 / len(levels)
            terms += chance * self.spread[chosen, :, g] * rng.standard_normal(terms.shape)
        values = np.vstack([self.scale.estimate(self.terms), terms])
        values[:, 1:] = self.scale.alpha(values[:, 1:])
        return values[0], values[1:]


def contrasts(averages: list[Averages], level: float) -> Iterator[Rows]:
    """One species' differences in log λ and in each α, between each two of its treatments."""
    pairs = list(combinations(averages, 2))
    if len(averages) > _MOST_PAIRED:
        pairs = [(averages[0], other) for other in averages[1:]]
    for first, second in pairs:
        rule = np.random.default_rng(0)
        before, drawn_before = first.against(second, rule)
        after, drawn = second.against(first, rule)
        names = [pd.Index(each.keys["neighbour"].iloc[1:]) for each in (first, second)]
        ours = np.append(0, 1 + np.flatnonzero(names[1].isin(names[0])))
        theirs = np.append(0, 1 + np.flatnonzero(names[0].isin(names[1])))
        difference = drawn[:, ours] - drawn_before[:, theirs]
        _, lower, upper = band(difference, level)
        keys = second.keys.iloc[ours]
        yield {
            "treatment": keys["treatment"].to_numpy(),
            "reference": first.keys["treatment"].iloc[0],
            **{name: keys[name].to_numpy() for name in ("focal", "term", "neighbour")},
            "difference": after[ours] - before[theirs],
            "se": difference.std(axis=0),
            "lower": lower,
            "upper": upper,
            "p_greater": (difference > 0).mean(axis=0),
        }


def _gap(worse: Floats, better: Floats) -> tuple[float, float, bool]:
    """A difference in WAIC, its standard error, and whether it is clearly above 0."""
    gap = worse - better
    # The usual standard error of a sum over plants is too small to trust in a small sample.
    error = float(np.sqrt(len(gap) * gap.var(ddof=1))) if len(gap) >= 20 else np.nan
    return float(gap.sum()), error, bool(gap.sum() > 4 and gap.sum() > 2 * error)


def of_models(fitted: SpeciesFit, waic: Mapping[str, Floats]) -> Rows:
    """One species' row of the comparison, from each model's pointwise WAIC.

    `difference` and `se` set the second model against the first.
    """
    first, second, *others = MODELS.values()
    best = min(MODELS, key=lambda name: waic[name].sum())
    gaps = {name: _gap(waic[name], waic[best]) for name in MODELS}
    difference, error, _ = _gap(waic[second.name], waic[first.name])
    totals = {name: fitted.design.total_waic(each) for name, each in waic.items()}
    clear = all(gaps[name][2] for name in MODELS if name != best)
    return {
        **fitted.focal.treatment,
        "species": [fitted.focal.name],
        **{f"waic_{model.key}": totals[model.name] for model in (first, second)},
        "difference": difference,
        "se": error,
        "preferred": best if clear else "neither",
        **{f"waic_{model.key}": totals[model.name] for model in others},
        "best": best,
        **{f"se_{model.key}": gaps[name][1] for name, model in MODELS.items()},
    }


def of_constraint(fitted: SpeciesFit, free: Posterior) -> Rows:
    """What it costs one species that no α may be negative, given its posterior without that."""
    cost, error, clear = _gap(fitted.posterior.waic, free.waic)
    # Every link that allows a negative α gives it for a negative term.
    upper = band(free.sample.weights[:, 1:, 0], fitted.level).high
    return {
        **fitted.focal.treatment,
        "species": [fitted.focal.name],
        "waic_competitive": fitted.design.total_waic(fitted.posterior.waic),
        "waic_free": fitted.design.total_waic(free.waic),
        "cost": cost,
        "se": error,
        "clear": clear,
        "negative": int((upper < 0)[fitted.focal.counts.any(axis=0)].sum()),
    }
