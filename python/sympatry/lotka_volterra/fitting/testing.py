"""How well a fit predicts cultures that it never saw."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry.errors import InputError, Remedy
from sympatry.lotka_volterra.courses import Forecaster
from sympatry.lotka_volterra.cultures import Sowing
from sympatry.lotka_volterra.fitting.endpoint_table import Communities
from sympatry.lotka_volterra.fitting.estimate import LEVEL, CommunityFit, stacked
from sympatry.lotka_volterra.fitting.judging import BASELINE, FULL
from sympatry.lotka_volterra.fitting.series_table import Course, Series, read_series
from sympatry.study.design import ALL, Key
from sympatry.tables import Source, Table
from sympatry.tables.names import listed

# A species has survived if it makes up more than this share of its mixture at the end.
SURVIVAL_SHARE = 0.01
# Endpoints know no time: their communities start rare, and grow with r = 1 for this long.
_SETTLING, _INOCULUM = 500.0, 0.01


@dataclass(frozen=True)
class Tested:
    """The predictions for a table of other cultures, their scores, and that table."""

    predictions: pd.DataFrame
    scores: pd.DataFrame
    source: Table


def read_test(
    source: Source,
    fitted: Mapping[Key, Series],
    species: Iterable[str] | None,
    columns: Mapping[str, str] | None,
) -> tuple[dict[Key, Series], Table]:
    """The cultures to test on, with their drivers measured from the same level as in the fit."""
    first = next(iter(fitted.values()))
    every, table = read_series(source, species, first.drivers, columns)
    if first.unit and (unit := next(iter(every.values())).unit) not in ("", first.unit):
        raise InputError(
            f"The test's time is in {unit}, but the fit's in {first.unit}. Use one unit."
        )
    for key, series in every.items():
        shift = np.subtract(series.driver_centres, first.driver_centres)
        courses = [replace(course, drivers=course.drivers + shift) for course in series.courses]
        every[key] = replace(series, courses=courses)
    refuse_other_treatments(every, fitted)
    return every, table


def refuse_other_treatments(tested: Mapping[Key, Any], fitted: Mapping[Key, Any]) -> None:
    """Each treatment is predicted by its own fit."""
    if unknown := [key for key in tested if key not in fitted]:
        theirs = "none" if ALL in unknown else listed(unknown)
        ours = "none" if ALL in fitted else listed(list(fitted))
        raise InputError(
            f"The treatments of the test ({theirs}) are not those of the fit ({ours}). Give both "
            "tables the same column of treatments."
        )


def _as_fitted(values: Floats, species: Sequence[str], found: CommunityFit) -> Floats:
    """The columns of the fitted species, in their order."""
    table = pd.DataFrame(values, columns=list(species))
    return table.reindex(columns=found.species, fill_value=0).to_numpy(float)


def _scores(rows: pd.DataFrame, column: str) -> dict[str, float]:
    """Those of abundances are over all samples, and those of shares over mixtures at their end."""
    # A culture that ran away is as wrong as one at a hundred times the greatest reading.
    predicted = rows[column].clip(upper=100 * rows["observed"].max())
    both = pd.DataFrame({"observed": rows["observed"].clip(lower=0), "predicted": predicted})
    last = rows["time"] == rows.groupby("replicate")["time"].transform("max")
    totals = both[last].groupby(rows["replicate"]).transform("sum")
    shares = (both[last] / totals.where(totals > 0)).fillna(0)
    means = shares.groupby([rows["mixture"], rows["species"]]).mean()
    gaps = (means["observed"] - means["predicted"]).abs().groupby("mixture").sum()
    alive = means > SURVIVAL_SHARE
    varied = (both.nunique() > 1).all()
    return {
        "correlation": both["observed"].corr(both["predicted"]) if varied else np.nan,
        "rms_error": float(((both["observed"] - both["predicted"]) ** 2).mean() ** 0.5),
        "bray_curtis": float(gaps.mean() / 2),
        "survival_right": float((alive["observed"] == alive["predicted"]).mean()),
    }


def _tested(
    found: CommunityFit, courses: Sequence[Course], seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each course's columns are those of the fit."""
    courses = [course for course in courses if (course.abundance[0] > 0).any()]
    if not courses:
        raise InputError("No culture of the test has a fitted species in its first sample.")
    starts = np.fmax([course.abundance[0] for course in courses], 0)
    sowing = Sowing(
        starts > 0,
        np.array([len(course.time) - 1 for course in courses]),
        np.concatenate([np.diff(course.time) for course in courses]),
        np.concatenate([course.drivers[:-1] for course in courses]),
    )
    layers = np.concatenate([found.coefficients[None], found.draws])
    forecaster = Forecaster(layers, found.generation, found.scatter)
    bands = forecaster.bands(sowing, starts, LEVEL, np.random.default_rng(seed))
    predicted, low, high = bands[:, sowing.cells]
    sample, i = np.nonzero(sowing.cells)
    culture = sowing.culture[sample]
    rows = pd.DataFrame(
        {
            "replicate": np.array([course.name for course in courses])[culture],
            "time": np.concatenate([course.time[1:] for course in courses])[sample],
            "species": np.array(found.species, dtype=object)[i],
            "observed": np.concatenate([course.abundance[1:] for course in courses])[sample, i],
            "predicted": predicted,
            "low": low,
            "high": high,
            "baseline": Forecaster(found.alone()[None], found.generation).estimate(sowing, starts),
            "mixture": np.unique(sowing.members, axis=0, return_inverse=True)[1].ravel()[culture],
        }
    ).dropna(subset="observed", ignore_index=True)
    # A reading of 0 stands for any abundance below the smallest that was read.
    limit = rows["observed"][rows["observed"] > 0].min()
    highest = rows["observed"].where(rows["observed"] > 0, limit)
    covered = (rows["low"] <= highest) & (rows["observed"] <= rows["high"])
    counts = {"n_cultures": rows["replicate"].nunique(), "n_values": len(rows)}
    scores = [
        {"model": FULL, **_scores(rows, "predicted"), "covered": covered.mean(), **counts},
        {"model": BASELINE, **_scores(rows, "baseline"), "covered": np.nan, **counts},
    ]
    return rows.drop(columns="mixture"), pd.DataFrame(scores)


def _refuse_unfitted(species: Sequence[str], sown: Flags, found: CommunityFit) -> None:
    present = [species[i] for i in np.flatnonzero(sown.any(axis=0)).tolist()]
    if unknown := [name for name in present if name not in found.species]:
        raise InputError(
            f"The test holds {listed(unknown)}, of which the fit knows nothing. Spell names as in "
            f"the fitted table, or leave them out of both with {Remedy(species=...)}."
        )


def tested_series(
    fits: Mapping[Key, CommunityFit], every: Mapping[Key, Series], source: Table, seed: int
) -> Tested:
    """Predicts each culture's later samples from its first."""
    predictions, scores = {}, {}
    for key, series in every.items():
        found = fits[key]
        starts = np.reshape([c.abundance[0] for c in series.courses], (-1, len(series.species)))
        _refuse_unfitted(series.species, starts > 0, found)
        if gaps := [c.name for c in series.courses if np.isnan(c.abundance[0]).any()]:
            source.caution(f"Left out of the test, for an empty cell at the start: {listed(gaps)}.")
        courses = [
            replace(course, abundance=_as_fitted(course.abundance, series.species, found))
            for course in series.courses
            if course.name not in gaps
        ]
        predictions[key], scores[key] = _tested(found, courses, seed)
    return Tested(stacked(predictions), stacked(scores), source)


def tested_endpoints(fits: Mapping[Key, CommunityFit], other: Communities, seed: int) -> Tested:
    """Predicts where each of the `other` communities settles."""
    refuse_other_treatments(other.values, fits)
    species, time, no_drivers = other.species, np.array([0, _SETTLING]), np.zeros((2, 0))
    predictions, scores = {}, {}
    for key, values in other.values.items():
        found, sown = fits[key], other.members(key)
        _refuse_unfitted(species, sown, found)
        inocula = _INOCULUM / found.alone()[:, 1:].diagonal()
        starts = _as_fitted(sown.astype(float), species, found) * inocula
        pairs = np.stack([starts, _as_fitted(values, species, found)], axis=1)
        courses = [Course(str(k), time, pair, no_drivers) for k, pair in enumerate(pairs, 1)]
        predictions[key], scores[key] = _tested(found, courses, seed)
    return Tested(stacked(predictions).drop(columns="time"), stacked(scores), other.table)
