"""What either fit finds for one treatment, and the tables that it makes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats, whole_number
from sympatry._wording import counted, some
from sympatry.errors import InputError
from sympatry.results.cautions import grave
from sympatry.results.intervals import band
from sympatry.study.design import ALL, Key
from sympatry.tables.names import quoted

LEVEL = 0.9
FULL, BASELINE = "interactions", "no interactions"

_USUAL_ROWS, _MOST_ROWS = 200_000, 5_000_000


@dataclass(frozen=True)
class CommunityFit:
    """One community's coefficients. A species' row holds r, its row of A, and each driver's effect.

    Attributes:
        draws: Coefficients by draw, from which the intervals come.
        together: Whether each pair of species ever shared a culture or a plot.
        left_out: What was observed, and predicted by both models without it; None if not tried.
    """

    method: str
    species: list[str]
    drivers: list[str]
    coefficients: Floats
    draws: Floats
    undetermined: Flags
    together: Flags
    left_out: pd.DataFrame | None
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    combinations: pd.DataFrame | None = None


def draw_count(draws: int | None, species: int, usual: int) -> int:
    """The draws to make: `usual` unless the user chose, and then all must fit in their table."""
    if draws is None:
        return usual
    draws = whole_number(draws, "draws", at_least=20, at_most=100_000)
    if draws * species**2 > _MOST_ROWS:
        raise InputError(
            f"{draws:,} draws of {species} species would fill {draws * species**2:,} rows, and the "
            f"limit is {_MOST_ROWS:,}. Ask for fewer draws."
        )
    return draws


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
        }
    )


def _checks(left_out: pd.DataFrame) -> pd.DataFrame:
    """Errors in log abundance. An abundance predicted at 0 or below is infinitely wrong."""
    rows = []
    for model, column in ((FULL, "predicted"), (BASELINE, "baseline")):
        possible = left_out[column] > 0
        error = np.log(left_out[column].where(possible) / left_out["observed"]).abs()
        rows.append(
            {
                "model": model,
                "median_error": error.fillna(np.inf).median(),
                "rms_error": (error**2).mean() ** 0.5,
                "n_values": len(left_out),
                "n_left_out": left_out["left_out"].nunique(),
                "n_infeasible": left_out["left_out"][~possible].nunique(),
            }
        )
    return pd.DataFrame(rows)


def _own_tables(found: CommunityFit, listed: int) -> dict[str, Any]:
    n, names = len(found.species), pd.Index(found.species, name="focal")
    return {
        "matrix": pd.DataFrame(found.coefficients[:, 1 : n + 1], names, found.species),
        "growth": pd.Series(found.coefficients[:, 0], names.rename("species"), name="growth"),
        "coefficients": _coefficients(found),
        "checks": None if found.left_out is None else _checks(found.left_out),
        "predictions": found.left_out,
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
    if list(every) == [ALL]:
        return every[ALL]
    made: dict[str, Any] = {}
    for name in next(iter(every.values())):
        parts = {key: own[name] for key, own in every.items() if own[name] is not None}
        made[name] = pd.concat(parts, names=["treatment"]) if parts else None
        if parts and name not in ("matrix", "growth"):
            made[name] = made[name].reset_index("treatment").reset_index(drop=True)
    return made


def _about_undetermined(found: CommunityFit) -> Iterator[str]:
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
            "verdicts, go by the probabilities that draws.csv gives."
        )


def remarks(fits: Mapping[Key, CommunityFit]) -> tuple[list[str], list[str]]:
    """The notes and the cautions of every fit, each naming its treatment."""
    notes, cautions = [], []
    for treatment, found in fits.items():
        under = "" if treatment == ALL else f" (Treatment {treatment}.)"
        notes += [note + under for note in found.notes]
        cautions += [text + under for text in (*found.cautions, *_about_undetermined(found))]
    return notes, cautions
