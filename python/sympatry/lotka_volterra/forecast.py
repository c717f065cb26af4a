"""The forecast of Lotka–Volterra cultures from their starts, with chances of surviving."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sympatry._checks import Flags, real_number, thread_count
from sympatry._wording import counted, some
from sympatry.errors import InputError, Remedy
from sympatry.lotka_volterra.courses import Forecaster
from sympatry.lotka_volterra.fitting.estimate import stacked
from sympatry.lotka_volterra.fitting.prediction import band_table, sampled_at, starts_in
from sympatry.lotka_volterra.fitting.starts_table import Starts
from sympatry.results import Result
from sympatry.results.cautions import grave, gravest_first
from sympatry.results.contents import described
from sympatry.results.intervals import average
from sympatry.runs.progress import progress
from sympatry.study.design import ALL, Key
from sympatry.study.parameters.base import KEYS, Coefficients, Parameters
from sympatry.tables.names import quoted

# A species is lost once it is below both its start and this share of its carrying capacity.
_LOST = 1e-3
_TIMES, _SURE = 50, 0.9


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(Result):
    """Where cultures go from their starts, under x' = x(r − A·x).

    With treatments, years or plots, both tables begin with a column `place`.

    Attributes:
        species: For each `replicate` and species that was sown: its `start`, its `predicted` final
            abundance with `low` and `high`, its `probability` of surviving, and whether the
            culture holds a pair that was never measured (`unmeasured`).
        abundance: `predicted`, `low` and `high` for each of those through `time`.
    """

    species: pd.DataFrame = field(metadata=described("Each sown species at the end."))
    abundance: pd.DataFrame = field(metadata=described("Abundances through time.", report=False))

    title: ClassVar[str] = "Forecast"
    figures: ClassVar[str] = "forecast"

    def findings(self) -> list[str]:
        rows, time = self.species, self.settings["time"]
        cultures = rows.groupby([key for key in ("place", "replicate") if key in rows], sort=False)
        sown, left = cultures.size().mean(), cultures["probability"].sum().mean()
        where = "In the one culture"
        if cultures.ngroups > 1:
            where = f"On average over {cultures.ngroups:,} cultures"
        found = [f"{where}, {left:.1f} of the {sown:.3g} species sown are left at time {time:g}."]
        if self.settings["draws"]:
            safe, doomed = rows["probability"] >= _SURE, 1 - rows["probability"] >= _SURE
            found.append(
                f"Of {counted(len(rows), 'sowing')} of a species, {safe.sum():,} survive in 90% of "
                f"the draws or more, {doomed.sum():,} in 10% or fewer, and "
                f"{(~safe & ~doomed).sum():,} could go either way."
            )
        at_risk = rows[rows["probability"] < _SURE].sort_values("probability", kind="stable")
        if len(at_risk):
            named = some(map(_chance_in_words, at_risk.to_dict("records")), 4)
            found.append(f"The lowest chances of surviving are those of {named}.")
        return found

    def methods(self) -> str:
        text = (
            "The Lotka–Volterra equations were integrated from each start to time "
            f"{self.settings['time']:g}. A species was counted as lost if it ended below both its "
            "start and a thousandth of its carrying capacity."
        )
        if self.settings["draws"]:
            text += (
                f" Probabilities and {self.settings['interval']:.0%} intervals came from "
                f"{self.settings['draws']:,} draws of the coefficients."
            )
        return text


def _chance_in_words(row: Mapping[Any, Any]) -> str:
    where = ", ".join(quoted(row[key]) for key in ("replicate", "place") if key in row)
    return f"{quoted(row['species'])} in {where} ({row['probability']:.0%})"


def _one_place(
    own: Coefficients, starts: Starts, time: float, interval: float, threads: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if own.r is None:
        raise InputError(f"A forecast needs growth rates. Give them with {Remedy(growth=...)}.")
    forecaster = Forecaster(np.concatenate([own.r[..., None], own.A], axis=-1), threads=threads)
    values, times = starts.values, np.linspace(0, time, _TIMES + 1)
    sown, no_drivers = values > 0, np.zeros((len(values), 0))
    # Without scatter nothing is drawn from it.
    rng = np.random.default_rng(0)
    sowing = sampled_at(values, np.tile(times, (len(values), 1)), no_drivers)
    bands = forecaster.bands(sowing, values, interval, rng)
    abundance = band_table(starts.names, times, own.species, bands)[sowing.cells.ravel()]

    at_end = sampled_at(values, np.full((len(values), 1), time), no_drivers)
    thresholds = np.minimum(values, _LOST * forecaster.sizes(values))[sown]
    species = abundance[abundance["time"] == time].drop(columns="time")
    species.insert(2, "start", values[sown])
    species["probability"] = average(forecaster.draws(at_end, values, rng) >= thresholds)
    species["unmeasured"] = _holds_gap(sown, own.unmeasured)[np.nonzero(sown)[0]]
    return species.reset_index(drop=True), abundance.reset_index(drop=True)


def _holds_gap(sown: Flags, unmeasured: Flags | None) -> Flags:
    if unmeasured is None:
        return np.zeros(len(sown), dtype=bool)
    return np.asarray(((sown @ unmeasured) & sown).any(axis=1))


def _cautions(species: pd.DataFrame, draws: int) -> Iterator[str]:
    if len(gaps := species["replicate"][species["unmeasured"]].unique()):
        yield grave(
            "Some pairs of species were never grown together, so their effects are a guess. The "
            f"forecast rests on them for {counted(len(gaps), 'culture')}: "
            f"{some(map(quoted, gaps))}."
        )
    if len(wild := species["replicate"][np.isinf(species["high"])].unique()):
        yield (
            f"In {counted(len(wild), 'culture')}, such as {quoted(wild[0])}, a species may grow "
            "without bound. The model does not hold that far, and those forecasts mean little."
        )
    if not draws:
        yield "Without draws there are no bands, and each chance is 0 or 1. Give a fit's folder."


def forecast(
    parameters: Parameters,
    abundances: Any,
    *,
    time: float,
    interval: float = 0.9,
    threads: int | None = None,
) -> Forecast:
    """What `project` gives for the parameters of a flow.

    Args:
        parameters: A and r, with any draws.
        abundances: The starts: a table, or a dict or a Series by species.
        time: How far to go, in the unit of the growth rates.
        interval: The share of the draws in a band.
        threads: How many to use; by default all.

    Returns:
        Each species' course and its chance of surviving.
    """
    time = real_number(time, "time", above=0, at_most=1e12)
    interval = real_number(interval, "interval", above=0, below=1)
    threads = thread_count(threads)
    parts: dict[Key, tuple[pd.DataFrame, pd.DataFrame]] = {}
    places = parameters.by_place()
    with progress("Forecasting", None):
        for place, own in places.items():
            levels = [str(getattr(place, key)) for key in KEYS if getattr(place, key) != ALL]
            name = ", ".join(levels)
            fit = f"the fit for {quoted(name)}" if name else "the fit"
            starts = starts_in(abundances, list(map(str, own.species)), [], fit)
            parts[name or ALL] = _one_place(own, starts, time, interval, threads)
    species = stacked({key: part[0] for key, part in parts.items()}, "place")
    if species.empty:
        raise InputError("Every start is empty. Give at least one species an abundance above 0.")
    draws = len(own.A) - 1
    note = (
        "Time is in the unit of the growth rates, which for a fit is that of its samples. "
        "Bands show the doubt about the coefficients. They leave out the scatter of a single "
        "culture and its readings, which a fit's own predictions include."
    )
    cautions = [*parameters.cautions, *starts.table.cautions, *_cautions(species, draws)]
    return Forecast(
        species=species,
        abundance=stacked({key: part[1] for key, part in parts.items()}, "place"),
        settings={**parameters.settings, "time": time, "interval": interval, "draws": draws},
        inputs={**parameters.inputs, "abundances": starts.table.origin},
        notes=(*parameters.notes, *starts.table.notes, note),
        cautions=tuple(gravest_first(cautions)),
    )
