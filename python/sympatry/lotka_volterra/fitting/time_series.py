"""A and r from abundances through time."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from sympatry._checks import Flags, chosen_seed, labelled, one_of, thread_count
from sympatry._wording import counted, some
from sympatry.errors import InputError, Remedy
from sympatry.lotka_volterra.fitting.columns import refuse_too_many
from sympatry.lotka_volterra.fitting.estimate import (
    REGRESSION,
    TRAJECTORIES,
    CommunityFit,
    FitRequest,
)
from sympatry.lotka_volterra.fitting.readings import are_nominal
from sympatry.lotka_volterra.fitting.result import InteractionFit, gathered
from sympatry.lotka_volterra.fitting.series.followed import Followed
from sympatry.lotka_volterra.fitting.series.regression import regression
from sympatry.lotka_volterra.fitting.series.steps import Steps
from sympatry.lotka_volterra.fitting.series_table import Series, read_series
from sympatry.lotka_volterra.fitting.sown.experiment import memberships
from sympatry.lotka_volterra.fitting.sown.fit import sown
from sympatry.lotka_volterra.fitting.testing import read_test, tested_series
from sympatry.results.cautions import grave
from sympatry.runs.progress import progress
from sympatry.study.design import ALL, Key
from sympatry.tables import Source
from sympatry.tables.names import listed, quoted

_FEWEST_STEPS, _FEWEST_CULTURES = 4, 4
_MOST_SPECIES, _MOST_SOWN = 60, 200
# The filter follows a flow unasked up to the first number of species, and at all up to the second.
_FEW_SPECIES, _MOST_FOLLOWED = 8, 16
# With this many samples each, or with fewer cultures than this, chance in their course matters.
_LONG, _MANY_CULTURES = 8, 12
_MOST_WORK = 4e8  # counts times the square of the coefficients, for yearly censuses
_CLEAR = 3  # a difference in log likelihood


def _is_sown(series: Series) -> bool:
    """Whether these are closed cultures that are best followed from their inocula."""
    courses = series.courses
    if len(courses) < _FEWEST_CULTURES:
        return False
    started, unrecorded = memberships(series)
    if unrecorded.sum() > started.sum() / 5:
        return False
    samples = np.median([len(course.time) for course in courses])
    if series.yearly and np.median([np.diff(course.time).min() for course in courses]) <= 1:
        return False
    if samples <= 3:
        return True
    n = np.count_nonzero((started | unrecorded).any(axis=0))
    if n <= _FEW_SPECIES and (samples >= _LONG or len(courses) < _MANY_CULTURES):
        return False
    if are_nominal(np.array([course.abundance[0] for course in courses])):
        return True
    # Hosts and plots also lack species, but not so many, and others arrive.
    is_closed = unrecorded.sum() <= started.sum() / 20
    return bool(is_closed and np.median(started.sum(axis=1)) <= 0.7 * n)


def _by_steps(series: Series, steps: Steps, request: FitRequest) -> CommunityFit:
    """The Ricker model. Yearly censuses allow for counting errors, if there are records enough."""
    enough = np.median(steps.known.sum(axis=0)) >= 2 * steps.predictors.shape[1]
    is_quick = steps.n <= _MOST_FOLLOWED and steps.known.sum() * steps.prior.size**2 <= _MOST_WORK
    if series.yearly and enough and is_quick and not _is_scant(steps):
        return Followed.of(series, stepped=True).reported(request)
    return regression(series, request)


def _is_scant(steps: Steps) -> bool:
    return bool(steps.known.sum(axis=0).min() < steps.predictors.shape[1] + 3)


def _unsown(series: Series, method: str | None, request: FitRequest) -> CommunityFit:
    """By default, trajectories for a few species in continuous time with records enough."""
    steps = Steps.of(series)
    unsuited = series.yearly or steps.n > _FEW_SPECIES or _is_scant(steps)
    if method == REGRESSION or (method is None and unsuited):
        return _by_steps(series, steps, request)
    best = Followed.of(series, stepped=False)
    if best.starts_unseen:
        found = _from_inocula(series, replace(request, check=False))
        # So few series are too few to be judged whole.
        return best.checked(found) if request.check else found
    if method is None and (steps.lengths == 1).all():
        # Times that go 1, 2, 3 may be generations. The two models are much alike, so the Ricker
        # model has the benefit of the doubt only if it needs no large errors in the samples.
        stepped = Followed.of(series, stepped=True)
        benefit = _CLEAR if stepped.mixture.mean().share <= 0.5 else -_CLEAR
        if stepped.likelihood + benefit >= best.likelihood:
            best = stepped
    return best.reported(request)


def _only(series: Series, kept: Flags) -> Series:
    courses = [replace(course, abundance=course.abundance[:, kept]) for course in series.courses]
    return replace(series, species=list(compress(series.species, kept)), courses=courses)


def _without_empty_samples(series: Series) -> Series:
    """A census at which nothing was found was not made."""
    courses = []
    for course in series.courses:
        made = (course.abundance > 0).any(axis=1)
        time, abundance, drivers = course.time[made], course.abundance[made], course.drivers[made]
        if len(time) > 1:
            courses.append(replace(course, time=time, abundance=abundance, drivers=drivers))
    return replace(series, courses=courses)


def _usable(series: Series, treatment: Key) -> tuple[Series, list[str]]:
    """The series without the species that were seldom found or counted, and those species."""
    series, none = _without_empty_samples(series), np.empty((0, len(series.species)))
    values = np.concatenate([none, *(course.abundance for course in series.courses)])
    found = (values > 0).any(axis=0)
    kept = found & (2 * np.isnan(values).sum(axis=0) < len(values))
    if kept.any():
        kept[kept.copy()] = Steps.of(_only(series, kept)).known.sum(axis=0) >= _FEWEST_STEPS
    if not kept.any():
        raise InputError(
            f"There are too few rows{'' if treatment == ALL else f' under {treatment}'}: a species "
            f"needs {_FEWEST_STEPS} steps from one sample to the next at which it is above 0 and "
            f"no abundance is missing. Give longer series, or choose with {Remedy(species=...)}."
        )
    return _only(series, kept), list(compress(series.species, found & ~kept))


def _about_amount(series: Series, steps: Steps, rare: list[str]) -> Iterator[str]:
    counts, wanted = steps.known.sum(axis=0), steps.predictors.shape[1]
    if scant := [name for name, k in zip(series.species, counts, strict=True) if k < 2 * wanted]:
        yield grave(
            f"There are too few rows: each species has {wanted} coefficients, but there are fewer "
            f"than twice as many steps (as few as {counts.min()}) for {listed(scant, 6)}. Choose "
            f"fewer species with {Remedy(species=...)}, or add replicates."
        )
    if rare:
        yield (
            f"Left out {listed(rare, 20)}: a species must be counted in most samples, and above 0 "
            f"at both ends of {_FEWEST_STEPS} steps. Their effects are not in the fit."
        )
    if gaps := sum(np.isnan(course.abundance[:-1]).any(axis=1).sum() for course in series.courses):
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


def _about_limits(found: CommunityFit) -> Iterator[str]:
    own = found.coefficients[:, 1:].diagonal()
    if loose := list(compress(found.species, own <= 0)):
        yield (
            f"As fitted, there is no self-limitation in {listed(loose, 6)}. That suits a consumer, "
            "but a species with a positive growth rate would grow without bound."
        )


def _from_inocula(series: Series, request: FitRequest) -> CommunityFit:
    members = np.logical_or(*memberships(series))
    grown: Flags = np.asarray(members.any(axis=0))
    courses = [series.courses[c] for c in np.flatnonzero(members.any(axis=1))]
    refuse_too_many(int(grown.sum()), _MOST_SOWN, "sown cultures")
    found = sown(_only(replace(series, courses=courses), grown), request)
    if grown.all():
        return found
    never = listed(list(compress(series.species, ~grown)), 20)
    return replace(found, notes=[*found.notes, f"Left out {never}, never sown."])


def _estimate(
    series: Series, treatment: Key, method: str | None, request: FitRequest
) -> CommunityFit:
    if method != REGRESSION and _is_sown(series):
        found = _from_inocula(series, request)
        return replace(found, cautions=[*found.cautions, *_about_limits(found)])
    series, rare = _usable(series, treatment)
    if method == TRAJECTORIES and len(series.species) > _MOST_FOLLOWED:
        found = _from_inocula(series, request)
    else:
        refuse_too_many(len(series.species), _MOST_SPECIES, "a time series")
        found = _unsown(series, method, request)
    steps = Steps.of(series)
    about = [*_about_amount(series, steps, rare), *_about_collinearity(series, steps)]
    return replace(found, cautions=[*about, *found.cautions, *_about_limits(found)])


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
    test: Source | None = None,
    threads: int | None = None,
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
            Ricker model; or "trajectories". By default trajectories, for sown cultures and for up
            to eight species in continuous time.
        draws: How many draws to make; by default 400, or 100 to 200 for sown cultures.
        check: Whether to test if interactions predict what is left out better than none.
        columns: Headers for any of the roles time, replicate, treatment, site, block, plot,
            species, abundance, total, blank and ignore.
        test: A table of other cultures, laid out alike. They are predicted from their first
            samples and scored, but not fitted.
        threads: How many to use for sown cultures; by default all. They change no result.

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
    if method is not None:
        method = one_of(method, "method", (REGRESSION, TRAJECTORIES))
    threads = thread_count(threads)
    every, source = read_series(labelled(table), species, drivers, columns)
    trial = None if test is None else read_test(labelled(test), every, species, columns)
    fits = {}
    with progress("Fitting", None):
        for key, series in every.items():
            request = FitRequest(draws, np.random.default_rng(seed), check, threads)
            fits[key] = _estimate(series, key, method, request)
        tested = None if trial is None else tested_series(fits, *trial, seed)
    first = next(iter(every.values()))
    settings = {"seed": seed, "unit": first.unit, "driver_centres": list(first.driver_centres)}
    return gathered(fits, source, settings, draws, tested)
