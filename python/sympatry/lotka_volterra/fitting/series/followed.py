"""The fit to series that are followed by the filter: its readings, its offsets and its check."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry._wording import counted, some
from sympatry.lotka_volterra.courses import Scatter
from sympatry.lotka_volterra.fitting.estimate import (
    COUNTS,
    TRAJECTORIES,
    UNCONVERGED,
    CommunityFit,
    FitRequest,
)
from sympatry.lotka_volterra.fitting.readings import are_nominal, background, usual_sizes
from sympatry.lotka_volterra.fitting.series.held_out import Predicted, left_out
from sympatry.lotka_volterra.fitting.series.kalman import Filter, FilterSetting
from sympatry.lotka_volterra.fitting.series.steps import UNDETERMINED, Steps
from sympatry.lotka_volterra.fitting.series.trajectories import (
    COARSE,
    FINE,
    FIRST_SHARE,
    AtShare,
    NoiseShares,
    Trajectories,
)
from sympatry.lotka_volterra.fitting.series_table import Series
from sympatry.tables.names import listed, quoted

# Offsets to try, as shares of a species' usual abundance, and the evidence one must gain.
_OFFSETS, _CLEAR = (0.01, 0.03, 0.1, 0.3, 1.0), 3
# A reading is suspect beyond this many robust standard deviations, and is left out if the fit
# without it gains as much as that without an error of 5.
_SUSPECT, _SPIKE, _MOST_SPIKES = 3, 5**2, 5
_FOLDS = 5


def _values(series: Series) -> Floats:
    return np.concatenate([course.abundance for course in series.courses])


def _with_values(series: Series, values: Floats) -> Series:
    parts = np.split(values, np.cumsum([len(course.time) for course in series.courses])[:-1])
    courses = zip(series.courses, parts, strict=True)
    return replace(series, courses=[replace(course, abundance=part) for course, part in courses])


def _with_zeros_read(series: Series) -> tuple[Series, Floats, int]:
    """Tells readings below the limit of detection from missed records, which stay 0.

    A 0 beside records near the species' smallest is taken for half of that. With the series come
    the least offsets that such readings need, and the count of the missed records.
    """
    values = _values(series)
    limits = np.where(values > 0, values, np.inf).min(axis=0)
    near = np.where(limits < usual_sizes(values) / 10, 4 * limits, 0)
    noise = background(values)
    parts, needed, missed = [], np.zeros(len(limits)), 0
    for course in series.courses:
        # A column that holds only the instrument's noise is of a species that is not there.
        own = course.abundance * (np.fmax.reduce(course.abundance) > noise)
        for i, column in enumerate(own.T):
            found = np.flatnonzero(column > 0)
            zeros = np.flatnonzero(column == 0)
            # After its last record, only the first 0 is news.
            zeros = zeros[
                (zeros > found.min(initial=len(own))) & (zeros <= found.max(initial=0) + 1)
            ]
            if len(zeros):
                between = np.exp(np.interp(zeros, found, np.log(column[found])))
                column[zeros[between <= near[i]]] = limits[i] / 2
                needed[i] = max(needed[i], limits[i] * (between <= near[i]).any())
                missed += int(np.count_nonzero(between > near[i]))
        parts.append(own)
    return (
        _with_values(series, np.concatenate(parts)),
        np.maximum(needed, 2 * noise),
        missed,
    )


def _with_offsets(series: Series, setting: FilterSetting) -> tuple[FilterSetting, AtShare]:
    """Raises the offsets while the evidence grows, and gives the first fit under them."""
    least, sizes = setting.offsets, usual_sizes(_values(series))
    best = Trajectories(series, setting).at(FIRST_SHARE)
    chosen, last = (setting, best), best
    for share in _OFFSETS:
        if (share * sizes <= least).all():
            continue
        trial = replace(setting, offsets=np.maximum(least, share * sizes))
        fit = Trajectories(series, trial).near(last, FIRST_SHARE)
        if fit.evidence > max(best.evidence + _CLEAR, chosen[1].evidence):
            chosen = trial, fit
        if fit.evidence < last.evidence - 0.3:
            break
        last = fit
    return chosen


def _spike(series: Series, setting: FilterSetting, fit: AtShare) -> tuple[int, int] | None:
    """The row and species of a reading that neither those around it nor the model bear out."""
    model = Filter(series, setting)
    sizes = np.abs(fit.errors)
    if sizes.max() < _SUSPECT * 1.48 * np.median(sizes[model.seen]) or fit.noise.max() < 1e-3:
        return None
    course, sample, i = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
    first = sum(len(each.time) for each in series.courses[:course])
    # A wrong reading may show most in the prediction of the next.
    earlier = np.flatnonzero((model.seen | model.entering)[course, :sample, i])[-1]
    count, gains = model.seen.sum(), {}
    for row in (first + sample, first + int(earlier)):
        values = _values(series)
        values[row, i] = 0
        other = Trajectories(_with_values(series, values), setting).at(FIRST_SHARE)
        gain = other.likelihood / (count - 1) - fit.likelihood / count
        gains[row, i] = 2 * gain * (count - fit.coefficients.size)
    worst = max(gains, key=gains.__getitem__)
    return worst if gains[worst] > _SPIKE else None


@dataclass(frozen=True)
class Followed:
    """A fit by the filter.

    Attributes:
        given: The series as they were read.
        series: Those that were fitted.
        missed: How many zeros were taken for missed records.
        spikes: The row and species of each reading that was left out.
    """

    given: Series
    series: Series
    setting: FilterSetting
    mixture: NoiseShares
    missed: int
    spikes: list[tuple[int, int]]

    @classmethod
    def of(cls, given: Series, stepped: bool) -> Self:
        series, least, missed = _with_zeros_read(given)
        nominal = are_nominal(np.array([course.abundance[0] for course in given.courses]))
        plain = FilterSetting(stepped, least, nominal and not stepped)
        setting, first = _with_offsets(series, plain)
        spikes: list[tuple[int, int]] = []
        while len(spikes) < _MOST_SPIKES and (spike := _spike(series, setting, first)):
            spikes.append(spike)
            values = _values(series)
            values[spike] = 0
            series = _with_values(series, values)
            setting, first = _with_offsets(series, plain)
        mixture = Trajectories(series, setting).search(first, FINE)
        return cls(given, series, setting, mixture, missed, spikes)

    @property
    def likelihood(self) -> float:
        """The best log likelihood, as if no reading had been left out."""
        seen = Filter(self.series, self.setting).seen.sum()
        best = max(fit.likelihood for fit in self.mixture.fits)
        return float(best * (1 + len(self.spikes) / seen))

    @property
    def starts_unseen(self) -> bool:
        """Whether some start is lost in the noise, and there is no sign of process noise.

        The filter takes its slopes about the first reading, which is then too far from the truth.
        """
        firsts = np.array([course.abundance[0] for course in self.series.courses])
        best = self.mixture.fits[0]
        doubts = best.noise * self.setting.offsets / np.where(firsts > 0, firsts, np.inf)
        steady = [fit for fit in self.mixture.fits if fit.share == 1]
        is_steady = bool(steady) and steady[0].evidence > best.evidence - _CLEAR
        return bool(is_steady and doubts.max() > 0.5 and not self.setting.nominal)

    def _refitted(self, series: Series, interacting: bool) -> AtShare:
        model = Trajectories(series, self.setting, interacting)
        return model.search(model.at(FIRST_SHARE), COARSE).mean()

    def _without(self, held: Flags, interacting: bool) -> Predicted:
        """The fit without the ends of some steps, and what it predicts for every step."""
        whole, values = Filter(self.series, self.setting), _values(self.series)
        starts = np.cumsum([0, *(len(course.time) for course in self.series.courses[:-1])])
        values[np.delete(np.arange(len(values)), starts)[held]] = 0
        rest = _with_values(self.series, values)
        courses = [course for course in rest.courses if (course.abundance[1:] > 0).any()]
        fit = self._refitted(replace(rest, courses=courses), interacting)
        run = whole.run(fit.coefficients, whole.trusting)
        for _ in range(2):
            gains = whole.gains(fit.coefficients, run, fit.noise, fit.share)
            run = whole.run(fit.coefficients, gains.correction)
        return Predicted(fit.coefficients, np.exp(run.predicted[:, 1:][whole.real]) * whole.sizes)

    def _notes(self, best: AtShare) -> Iterator[str]:
        how = "Each step was fitted as a generation of the Ricker model"
        if not self.setting.stepped:
            how = "Whole trajectories were fitted"
        yield (
            f"{how}. About {best.share:.0%} of the noise seems to lie in the samples, and the rest "
            "in the community's own course."
        )
        if self.setting.offsets.any():
            yield (
                "Errors do not vanish as abundance nears 0, so readings were compared on the scale "
                f"log(x + c), with c up to {self.setting.offsets.max():.2g}. A reading at or below "
                "0 among small ones is then below the limit of detection, not an absence."
            )

    def _cautions(self, best: AtShare, spread: Floats) -> Iterator[str]:
        species, courses = self.given.species, self.given.courses
        if not best.converged:
            yield UNCONVERGED
        if self.spikes:
            places = [f"time {t:g} in {quoted(c.name)}" for c in courses for t in c.time]
            values = _values(self.given)
            named = (
                f"{values[r, i]:g} for {quoted(species[i])} at {places[r]}" for r, i in self.spikes
            )
            yield (
                f"Left out {counted(len(self.spikes), 'reading')} far from those before and after: "
                f"{some(named)}. Check the table there."
            )
        if self.missed:
            yield (
                f"A species fell to 0 in {counted(self.missed, 'step')} from well above its "
                "smallest reading. Each was taken for a missed record. If species really crashed, "
                "the steepest declines are left out."
            )
        vague = np.flatnonzero(spread[:, 0] > 0.4 * np.abs(best.coefficients[:, 0]))
        if len(vague) and not self.setting.stepped:
            yield (
                f"The growth rate is poorly known for {listed([species[i] for i in vague], 6)}. "
                "The doubt is then lopsided, and the intervals in those rows may be too narrow. "
                "Series that start with every species rare would settle it."
            )

    def reported(self, request: FitRequest) -> CommunityFit:
        """With its draws, and any check."""
        best, steps, setting = self.mixture.mean(), Steps.of(self.given), self.setting
        spread = np.linalg.norm(best.root, axis=1).reshape(best.coefficients.shape)
        step = float(np.median(steps.lengths))
        sampling, process = np.sqrt([[best.share], [1 - best.share]]) * best.noise
        found = CommunityFit(
            kind=COUNTS if setting.stepped else TRAJECTORIES,
            species=self.given.species,
            drivers=self.given.drivers,
            coefficients=best.coefficients,
            draws=self.mixture.draws(request.count(steps.n, 400), request.rng),
            undetermined=spread > UNDETERMINED * steps.prior,
            together=steps.together,
            scatter=Scatter(sampling, setting.offsets, process, step),
            generation=step if setting.stepped else None,
            alone=lambda: self._refitted(self.series, interacting=False).coefficients,
            notes=list(self._notes(best)),
            cautions=list(self._cautions(best, spread)),
        )
        return self.checked(found) if request.check else found

    def checked(self, found: CommunityFit) -> CommunityFit:
        """A fit to these series, with what the filter predicts for each fold without it."""
        folds = Steps.of(self.given).fold % _FOLDS
        fits = [
            (self._without(folds == k, True), self._without(folds == k, False))
            for k in range(folds.max() + 1)
        ]
        return left_out(found, self.given, folds, fits)
