"""A and r from abundances through time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats, chosen_seed, labelled, one_of
from sympatry._wording import counted, some
from sympatry.errors import InputError
from sympatry.lotka_volterra.fitting.columns import refuse_too_many
from sympatry.lotka_volterra.fitting.estimate import CommunityFit, draw_count
from sympatry.lotka_volterra.fitting.result import (
    REGRESSION,
    TRAJECTORIES,
    InteractionFit,
    gathered,
)
from sympatry.lotka_volterra.fitting.series_table import Series, read_series
from sympatry.lotka_volterra.fitting.steps import (
    UNDETERMINED,
    Ridge,
    Steps,
    Unpenalised,
    by_replicate,
    student_draws,
)
from sympatry.lotka_volterra.fitting.trajectories import Trajectories
from sympatry.results.cautions import grave
from sympatry.runs.progress import progress
from sympatry.study.design import ALL, Key
from sympatry.tables import Source
from sympatry.tables.names import listed, quoted

_FEWEST_STEPS = 4
_MOST_SPECIES = 60
# Trajectories are fitted unasked up to the first number of species, and at all up to the second.
_FEW_SPECIES, _MOST_FOLLOWED = 8, 16


@dataclass(frozen=True)
class _Fit:
    """What a method found. `left_out(free)` predicts each step's end, as log abundance."""

    method: str
    coefficients: Floats
    draws: Floats
    spread: Floats
    likelihood: float
    note: str
    left_out: Callable[[Flags | None], Floats]


def _regression(series: Series, steps: Steps, count: int, rng: np.random.Generator) -> _Fit:
    ridge = Ridge(steps)
    penalty = ridge.best_penalty()
    # A penalty narrows intervals by assumption, so they come from the regression without it.
    lines = [Unpenalised.of(steps, i) for i in range(steps.n)]
    draws = [student_draws(f.coefficients, f.root, f.freedom, count, rng) for f in lines]
    errors = steps.rates - steps.predictors @ np.array([line.coefficients for line in lines]).T
    errors, counts = errors * steps.known * steps.lengths[:, None], steps.known.sum(axis=0)
    variances = np.maximum((errors**2).sum(axis=0) / counts, 1e-20)

    def left_out(free: Flags | None) -> Floats:
        # Alone, a species has no use for the others' units.
        rates = Ridge(steps, free).left_out(penalty.own_units or free is not None)
        before = np.where(steps.known, -steps.predictors[:, 1 : steps.n + 1], np.nan)
        return np.log(before) + rates * steps.lengths[:, None]

    units = "each species on its own scale" if penalty.own_units else "abundances in their one unit"
    return _Fit(
        REGRESSION,
        ridge.fit(penalty),
        np.stack(draws, axis=1),
        np.array([np.linalg.norm(line.root, axis=1) for line in lines]),
        float(-counts @ np.log(variances) / 2 / counts.sum()),
        f"Growth over each step was regressed on the abundances at its start, with {units} and a "
        f"penalty on the interactions of {penalty.interactions:.2g} of their mean square.",
        left_out,
    )


def _trajectories(series: Series, steps: Steps, count: int, rng: np.random.Generator) -> _Fit:
    refuse_too_many(steps.n, _MOST_FOLLOWED, "fitting trajectories")
    model = Trajectories(series, steps)
    mixture = model.search()
    best = mixture.mean()

    def left_out(free: Flags | None) -> Floats:
        if free is None:
            return model.left_out(best)
        simpler = Trajectories(series, steps, free)
        return simpler.left_out(simpler.at(best.share))

    return _Fit(
        TRAJECTORIES,
        best.coefficients,
        mixture.draws(count, rng),
        np.linalg.norm(best.root, axis=1).reshape(best.coefficients.shape),
        max(fit.likelihood for fit in mixture.fits) / model.seen.sum(),
        f"Whole trajectories were fitted. About {best.share:.0%} of the noise seems to lie in the "
        "samples, and the rest in the community's own course.",
        left_out,
    )


_METHODS = {REGRESSION: _regression, TRAJECTORIES: _trajectories}


def _automatic(series: Series, steps: Steps, count: int, rng: np.random.Generator) -> _Fit:
    """Trajectories for a few species in continuous time, if there are records enough."""
    scant = steps.known.sum(axis=0).min() < steps.predictors.shape[1] + 3
    if series.yearly or steps.n > _FEW_SPECIES or scant:
        return _regression(series, steps, count, rng)
    followed = _trajectories(series, steps, count, rng)
    if (steps.lengths != 1).any():
        return followed
    # Times that go 1, 2, 3 may be generations. Then trajectories must fit clearly better.
    stepped = _regression(series, steps, count, rng)
    return (
        followed if (followed.likelihood - stepped.likelihood) * steps.known.sum() > 3 else stepped
    )


def _only(series: Series, kept: Flags) -> Series:
    courses = [replace(course, abundance=course.abundance[:, kept]) for course in series.courses]
    return replace(series, species=list(compress(series.species, kept)), courses=courses)


def _usable(series: Series, treatment: Key) -> tuple[Series, list[str]]:
    """The series without the species that were seldom found or counted, and those species."""
    none = np.empty((0, len(series.species)))
    values = np.concatenate([none, *(course.abundance for course in series.courses)])
    found = (values > 0).any(axis=0)
    kept = found & (2 * np.isnan(values).sum(axis=0) < len(values))
    if kept.any():
        kept[kept.copy()] = Steps.of(_only(series, kept)).known.sum(axis=0) >= _FEWEST_STEPS
    if not kept.any():
        raise InputError(
            f"There are too few rows{'' if treatment == ALL else f' under {treatment}'}: a species "
            f"needs {_FEWEST_STEPS} steps from one sample to the next at which it is above 0 and "
            "no abundance is missing. Give longer series, or choose species with --species."
        )
    refuse_too_many(int(kept.sum()), _MOST_SPECIES, "a time series")
    return _only(series, kept), list(compress(series.species, found & ~kept))


def _about_amount(series: Series, steps: Steps, rare: list[str]) -> Iterator[str]:
    counts, wanted = steps.known.sum(axis=0), steps.predictors.shape[1]
    if scant := [name for name, k in zip(series.species, counts, strict=True) if k < 2 * wanted]:
        yield grave(
            f"There are too few rows: each species has {wanted} coefficients, but there are fewer "
            f"than twice as many steps (as few as {counts.min()}) for {listed(scant, 6)}. Choose "
            "fewer species with --species, or add replicates."
        )
    if rare:
        yield (
            f"Left out {listed(rare, 20)}: a species must be counted in most samples, and above 0 "
            f"at both ends of {_FEWEST_STEPS} steps. Their effects are not in the fit."
        )
    values = [(course.abundance[:-1], course.abundance[1:]) for course in series.courses]
    before, after = (np.concatenate(side) for side in zip(*values, strict=True))
    lost = int(((before > 0) & (after == 0)).sum())
    if lost > 0.03 * counts.sum():
        yield (
            f"A species fell to 0 in {counted(lost, 'step')}, against {counts.sum():,} that were "
            "fitted. A 0 has no logarithm, so the steepest declines are left out, and the growth "
            "of rare species is overstated."
        )
    if gaps := int(np.isnan(before).any(axis=1).sum()):
        yield (
            f"{counted(gaps, 'sample')} had an empty cell, which was taken as not counted. If it "
            "means that the species was absent, write 0."
        )


def _about_collinearity(series: Series, steps: Steps) -> Iterator[str]:
    centred = steps.predictors[:, 1:] - steps.predictors[:, 1:].mean(axis=0)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    names = [*series.species, *series.drivers]
    pairs = np.argwhere(np.triu(np.abs(unit.T @ unit) > 0.98, 1))
    if len(pairs):
        named = some(f"{quoted(names[i])} and {quoted(names[j])}" for i, j in pairs)
        yield (
            f"These are collinear, rising and falling in step, so their effects can hardly be told "
            f"apart: {named}. Merge them, or add replicates that start from other proportions."
        )


def _about_fit(series: Series, fit: _Fit) -> Iterator[str]:
    own = np.arange(len(series.species))
    if loose := [series.species[i] for i in own[fit.coefficients[own, own + 1] <= 0]]:
        yield (
            f"As fitted, there is no self-limitation in {listed(loose, 6)}. That suits a consumer, "
            "but a species with a positive growth rate would grow without bound."
        )
    vague = own[fit.spread[:, 0] > 0.4 * np.abs(fit.coefficients[:, 0])]
    if fit.method == TRAJECTORIES and len(vague):
        yield (
            f"The growth rate is poorly known for {listed([series.species[i] for i in vague], 6)}. "
            "The doubt is then lopsided, and the intervals in those rows may be too narrow. Series "
            "that start with every species rare would settle it."
        )
    if fit.method == REGRESSION and not series.yearly:
        more = " Try --method trajectories." if len(own) <= _MOST_FOLLOWED else ""
        yield (
            "Each step was fitted as one generation of the Ricker model. If growth is continuous, "
            "that is biased when samples are noisy or far apart, and the intervals do not allow "
            f"for it.{more}"
        )


def _left_out(series: Series, steps: Steps, fit: _Fit) -> pd.DataFrame:
    """Each known step's end, beside what both models predict without its fold."""
    row, i = np.nonzero(steps.known)
    names = np.concatenate([[course.name] * (len(course.time) - 1) for course in series.courses])
    full, baseline = (fit.left_out(free)[row, i] for free in (None, steps.without_interactions()))
    return pd.DataFrame(
        {
            "left_out": steps.fold[row] + 1,
            "replicate": names[row],
            "time": np.concatenate([course.time[1:] for course in series.courses])[row],
            "species": np.array(series.species, dtype=object)[i],
            "observed": np.concatenate([course.abundance[1:] for course in series.courses])[row, i],
            "predicted": np.exp(np.clip(full, -300, 300)),
            "baseline": np.exp(np.clip(baseline, -300, 300)),
        }
    )


def _estimate(
    series: Series, treatment: Key, method: str | None, draws: int | None, seed: int, check: bool
) -> CommunityFit:
    series, rare = _usable(series, treatment)
    steps, rng = Steps.of(series), np.random.default_rng(seed)
    fitter = _automatic if method is None else _METHODS[method]
    fit = fitter(series, steps, draw_count(draws, steps.n, 400), rng)
    found = np.array([(course.abundance > 0).any(axis=0) for course in series.courses])
    notes = [fit.note]
    if check:
        held = "whole replicates" if by_replicate(series) else "blocks of time"
        notes.append(f"The check left out {held} in turn.")
    return CommunityFit(
        fit.method,
        series.species,
        series.drivers,
        fit.coefficients,
        fit.draws,
        fit.spread > UNDETERMINED * steps.prior,
        found.T @ found,
        _left_out(series, steps, fit) if check else None,
        notes=notes,
        cautions=[
            *_about_amount(series, steps, rare),
            *_about_collinearity(series, steps),
            *_about_fit(series, fit),
        ],
    )


def fit_time_series(
    table: Source,
    seed: int | None = None,
    *,
    species: Iterable[str] | None = None,
    drivers: Iterable[str] | None = None,
    method: str | None = None,
    draws: int | None = None,
    check: bool = True,
    columns: Mapping[str, str] | None = None,
) -> InteractionFit:
    """Fits A and r in x' = x(r − A·x) to abundances through time. Positive A is competition.

    Args:
        table: A path or a DataFrame: time, any replicates, treatments and drivers, and a column
            for each species or the columns species and abundance. Treatments are fitted apart.
        seed: Seeds the draws. By default a new one, which the result records.
        species: The species to fit; by default all.
        drivers: Columns that add to growth rates, such as an antibiotic or rainfall. A value holds
            until the next sample. By default, any column of only 0 and 1.
        method: "regression" of each step's growth on abundance, which for yearly censuses is the
            Ricker model; or "trajectories". By default trajectories, for up to eight species in
            continuous time.
        draws: How many draws to make; by default 400.
        check: Whether to predict parts that are left out, beside a model without interactions.
        columns: Headers for any of the roles time, replicate, treatment, site, block, plot,
            species, abundance and ignore.

    Returns:
        The matrix and growth rates, with 90% intervals, draws and the check.

    Raises:
        InputError: The table is faulty, has too few rows, or holds relative abundances.

    Examples:
        >>> import numpy as np, pandas as pd, sympatry
        >>> counts = [10.0]
        >>> for _ in range(12):
        ...     counts.append(counts[-1] * np.exp(0.5 - 0.005 * counts[-1]))
        >>> census = pd.DataFrame({"year": range(2001, 2014), "vole": counts})
        >>> sympatry.fit_time_series(census, seed=1).growth.round(2).to_dict()
        {'vole': 0.5}
    """
    seed = chosen_seed(seed)
    method = None if method is None else one_of(method, "method", _METHODS)
    every, source = read_series(labelled(table), species, drivers, columns)
    with progress("Fitting", None):
        fits = {key: _estimate(one, key, method, draws, seed, check) for key, one in every.items()}
    return gathered(fits, source, seed, draws)
