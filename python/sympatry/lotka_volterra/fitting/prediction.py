"""A fit's forecast of cultures that start as the user says."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats, finite_array, labelled
from sympatry.errors import InputError
from sympatry.lotka_volterra.courses import Forecaster, Scatter
from sympatry.lotka_volterra.cultures import Sowing
from sympatry.lotka_volterra.fitting.starts_table import Starts, read_starts
from sympatry.tables.names import quoted

_MOST_ROWS, _MOST_GENERATIONS = 5_000_000, 100_000


def starts_in(
    source: Any, species: Sequence[str], drivers: Sequence[str], fit: str = "the fit"
) -> Starts:
    """The starts in a table, or the one that a dict or a Series gives by species."""
    if isinstance(source, pd.Series) or (
        isinstance(source, Mapping) and all(map(np.isscalar, source.values()))
    ):
        source = pd.DataFrame([dict(source)])
    elif isinstance(source, Mapping):
        source = pd.DataFrame(source)
    return read_starts(labelled(source), list(species), list(drivers), fit)


def forecaster_of(
    coefficients: pd.DataFrame, draws: Floats, noise: pd.DataFrame | None, scatter: bool
) -> Forecaster:
    """From one treatment's rows of a fit's tables."""
    flat = np.vstack([coefficients["estimate"], draws])
    layers = flat.reshape(len(flat), coefficients["focal"].nunique(), -1)
    if noise is None:
        return Forecaster(layers)
    step = float(noise["step"].iloc[0])
    sampling, offsets, process = noise[["sampling", "offset", "process"]].to_numpy(float).T
    return Forecaster(
        layers,
        generation=step if noise["stepped"].iloc[0] else None,
        scatter=Scatter(sampling, offsets, process, step) if scatter else None,
    )


def sampled_at(starts: Floats, elapsed: Floats, levels: Floats) -> Sowing:
    """Cultures that are all sampled as often. `elapsed` is by culture and sample."""
    count, samples = elapsed.shape
    if count * samples * starts.shape[1] > _MOST_ROWS:
        raise InputError(
            f"{count:,} starts at {samples:,} times would fill more than {_MOST_ROWS:,} rows. Ask "
            "for fewer at once."
        )
    lengths = np.diff(elapsed, axis=1, prepend=0).ravel()
    return Sowing(starts > 0, np.full(count, samples), lengths, np.repeat(levels, samples, axis=0))


def band_table(
    names: Sequence[str], times: Floats, species: Sequence[Any], bands: Floats
) -> pd.DataFrame:
    """A row for each start, time and species."""
    keys = pd.MultiIndex.from_product(
        [names, times, species], names=["replicate", "time", "species"]
    )
    columns = dict(zip(("predicted", "low", "high"), bands.reshape(3, -1), strict=True))
    return keys.to_frame(index=False).assign(**columns)


def _elapsed(starts: Starts, times: Floats, generation: float | None) -> Floats:
    elapsed = times - starts.times[:, None]
    if (elapsed < 0).any():
        late = int(starts.times.argmax())
        raise InputError(
            f"times must not lie before a start, but {times[0]:g} is before "
            f"{starts.times[late]:g}, when {quoted(starts.names[late])} starts. Give times on the "
            "clock of the starts."
        )
    if generation is not None:
        steps = elapsed / generation
        if np.abs(steps - steps.round()).max() > 1e-6 or steps.max() > _MOST_GENERATIONS:
            raise InputError(
                f"This fit goes in generations of {generation:g}, so times must lie a whole number "
                f"of them after the start, and no more than {_MOST_GENERATIONS:,}."
            )
    return np.asarray(elapsed)


def predicted(
    forecaster: Forecaster,
    species: Sequence[str],
    starts: Starts,
    centres: Sequence[float],
    times: ArrayLike,
    interval: float,
    seed: int,
) -> pd.DataFrame:
    """See `InteractionFit.predict`. A driver's level is measured from its value in `centres`."""
    wanted = np.unique(finite_array(np.atleast_1d(times), "times", ndim=1))
    if not len(wanted):
        raise InputError("times is empty. Give at least one time.")
    elapsed = _elapsed(starts, wanted, forecaster.generation)
    sowing = sampled_at(starts.values, elapsed, np.nan_to_num(starts.levels - centres))
    bands = forecaster.bands(sowing, starts.values, interval, np.random.default_rng(seed))
    # What was sown is known.
    bands[:, elapsed.ravel() == 0] = starts.values[elapsed[:, 0] == 0]
    return band_table(starts.names, wanted, species, bands)
