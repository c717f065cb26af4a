"""What any fit finds for one treatment, and the tables that it makes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats, whole_number
from sympatry._wording import counted, some
from sympatry.errors import InputError
from sympatry.lotka_volterra.courses import Scatter
from sympatry.lotka_volterra.fitting.judging import LeftOut, checks, comparisons
from sympatry.results.cautions import grave
from sympatry.results.intervals import band
from sympatry.study.design import ALL, Key
from sympatry.tables.names import quoted

LEVEL = 0.9
# The kinds of fit. COUNTS is a regression and SOWN a fit of trajectories, to the user.
REGRESSION, TRAJECTORIES, ENDPOINTS = "regression", "trajectories", "endpoints"
COUNTS, SOWN = "counts", "sown"
UNCONVERGED = grave(
    "The fit did not converge, so its coefficients and intervals may be far from the best. The "
    "model may not suit these data, or there may be too few of them for so many species."
)

_USUAL_ROWS, _MOST_ROWS = 200_000, 5_000_000


@dataclass(frozen=True)
class FitRequest:
    """What the user asked of a fit."""

    draws: int | None
    rng: np.random.Generator
    check: bool
    threads: int = 1

    def count(self, species: int, usual: int) -> int:
        """The draws to make: `usual`, or those asked for, which must all fit in their table."""
        if self.draws is None:
            return usual
        draws = whole_number(self.draws, "draws", at_least=20, at_most=100_000)
        if draws * species**2 > _MOST_ROWS:
            raise InputError(
                f"{draws:,} draws of {species} species would fill {draws * species**2:,} rows, and "
                f"the limit is {_MOST_ROWS:,}. Ask for fewer draws."
            )
        return draws


@dataclass(frozen=True, kw_only=True)
class CommunityFit:
    """One community's coefficients. A species' row holds r, its row of A, and each driver's effect.

    Attributes:
        draws: Coefficients by draw, from which the intervals come.
        together: Whether each pair of species ever shared a culture or a plot.
        generation: The time that a step of the Ricker model takes; None for continuous growth.
        alone: Fits the coefficients of the model without interactions.
        left_out: What was predicted without being fitted, over each kind of span that was tried.
    """

    kind: str
    species: list[str]
    drivers: list[str]
    coefficients: Floats
    draws: Floats
    undetermined: Flags
    together: Flags
    scatter: Scatter
    generation: float | None = None
    alone: Callable[[], Floats]
    left_out: Sequence[LeftOut] = ()
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    combinations: pd.DataFrame | None = None


def _coefficients(found: CommunityFit) -> pd.DataFrame:
    n = len(found.species)
    _, low, high = band(found.draws, LEVEL, few=True)
    measured = np.ones(found.coefficients.shape, dtype=bool)
    measured[:, 1 : n + 1] = found.together
    terms = ["growth", *["alpha"] * n, *["driver"] * len(found.drivers)]
    return pd.DataFrame(
        {
            "term": np.tile(terms, n),
            "focal": np.repeat(found.species, len(terms)),
            "by": np.tile(["", *found.species, *found.drivers], n),
            "estimate": found.coefficients.ravel(),
            # A penalised estimate may lie beyond the draws, which have no penalty.
            "low": np.minimum(low, found.coefficients).ravel(),
            "high": np.maximum(high, found.coefficients).ravel(),
            "determined": ~found.undetermined.ravel(),
            "measured": measured.ravel(),
        }
    )


def _draws(found: CommunityFit, count: int) -> pd.DataFrame:
    draws = found.draws[:count]
    count, n = draws.shape[:2]
    return pd.DataFrame(
        {
            "draw": np.repeat(np.arange(1, count + 1), n * n),
            "focal": np.tile(np.repeat(found.species, n), count),
            "neighbour": np.tile(found.species, count * n),
            "alpha": draws[:, :, 1 : n + 1].ravel(),
            "growth": np.repeat(draws[:, :, 0].ravel(), n),
            "alpha_centre": np.tile(found.coefficients[:, 1 : n + 1].ravel(), count),
            "growth_centre": np.tile(np.repeat(found.coefficients[:, 0], n), count),
            "measured": np.tile(found.together.ravel(), count),
        }
    )


def _noise(found: CommunityFit) -> pd.DataFrame:
    scatter = found.scatter
    return pd.DataFrame(
        {
            "species": found.species,
            "sampling": scatter.sampling,
            "offset": scatter.offsets,
            "process": scatter.process,
            "step": scatter.step,
            "stepped": found.generation is not None,
        }
    )


def _own_tables(found: CommunityFit, listed: int) -> dict[str, Any]:
    n, names = len(found.species), pd.Index(found.species, name="focal")
    return {
        "matrix": pd.DataFrame(found.coefficients[:, 1 : n + 1], names, found.species),
        "growth": pd.Series(found.coefficients[:, 0], names.rename("species"), name="growth"),
        "coefficients": _coefficients(found),
        "checks": checks(found.left_out[0]) if found.left_out else None,
        "comparisons": comparisons(found.left_out) if found.left_out else None,
        "predictions": found.left_out[0].table if found.left_out else None,
        "noise": _noise(found),
        "combinations": found.combinations,
        "draws": _draws(found, listed),
    }


def tables(fits: Mapping[Key, CommunityFit], draws: int | None) -> dict[str, Any]:
    """The result's tables. With treatments, each begins with that column or level of its index.

    The table of draws lists all the `draws` that were asked for, or else as many as keep it short.
    """
    most_species = max(len(found.species) for found in fits.values())
    listed = draws or max(_USUAL_ROWS // most_species**2, 1)
    every = {treatment: _own_tables(found, listed) for treatment, found in fits.items()}
    made: dict[str, Any] = {}
    for name in next(iter(every.values())):
        parts = {key: own[name] for key, own in every.items() if own[name] is not None}
        if name in ("matrix", "growth") and ALL not in parts:
            made[name] = pd.concat(parts, names=["treatment"])
        else:
            made[name] = stacked(parts) if parts else None
    return made


def stacked(parts: Mapping[Key, pd.DataFrame], column: str = "treatment") -> pd.DataFrame:
    """One table, which begins with a column of the keys unless there are none."""
    if list(parts) == [ALL]:
        return parts[ALL]
    return pd.concat(parts, names=[column]).reset_index(column).reset_index(drop=True)


def _about_undetermined(found: CommunityFit) -> Iterator[str]:
    if len(apart := np.argwhere(np.triu(~found.together))) and found.kind != ENDPOINTS:
        pairs = (f"{quoted(found.species[i])} and {quoted(found.species[j])}" for i, j in apart)
        yield (
            f"{counted(len(apart), 'pair')} of species never grew together: {some(pairs, 4)}. "
            "Their effects are only what the other pairs suggest, and are marked as not `measured`."
        )
    causes = [None, *found.species, *found.drivers]
    names = [
        f"the growth of {quoted(found.species[i])}"
        if j == 0
        else f"the effect of {quoted(causes[j])} on {quoted(found.species[i])}"
        for i, j in np.argwhere(found.undetermined)
    ]
    if names:
        yield grave(
            f"The data do not determine {counted(len(names), 'coefficient')}: {some(names)}. "
            "The matrix holds little more than a guess there, and `coefficients` marks each. For "
            "verdicts, go by the probabilities that the draws give."
        )


def remarks(fits: Mapping[Key, CommunityFit]) -> tuple[list[str], list[str]]:
    """The notes and the cautions of every fit, each naming its treatment."""
    notes, cautions = [], []
    for treatment, found in fits.items():
        under = "" if treatment == ALL else f" (Treatment {treatment}.)"
        notes += [note + under for note in found.notes]
        cautions += [text + under for text in (*found.cautions, *_about_undetermined(found))]
    return notes, cautions
