"""The search for the coefficients of a sown experiment, and for draws of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sympatry._checks import Floats
from sympatry.lotka_volterra.fitting.sown.errors import (
    WARY_OFFSET,
    CellRecords,
    FirstReadings,
    ReadingErrors,
)
from sympatry.lotka_volterra.fitting.sown.experiment import SownExperiment
from sympatry.lotka_volterra.fitting.sown.information import information
from sympatry.lotka_volterra.fitting.sown.pace import (
    absolute,
    by_relative,
    relative_growth,
    relative_information,
)
from sympatry.lotka_volterra.fitting.sown.prior import BETWEEN, GROWTH, Curvature, SharedPrior
from sympatry.lotka_volterra.fitting.sown.tilt import Tilt

# In the experiment's units, so a hundred times any usual abundance.
CEILING = np.log(100)
# Up to this many coefficients, the information is one matrix and not a block for each species.
_MOST_COUPLED = 1700
_MOST_ROUNDS, _STEPS_A_ROUND = 30, 60
# The fewest and the most steps for a draw, and their product with the count of readings.
_STEPS_A_DRAW, _WORK_A_DRAW = (40, 200), 100_000
# Blocks guide a descent less well, and one that is cut short gives a draw too near the estimate.
_STEPS_BY_BLOCKS = 120
# The search has settled once no standard deviation changes by this share in a round.
_SETTLED = 0.04


class Point(NamedTuple):
    """Relative coefficients, flat; the prior's shared terms; log starts by culture and species.

    With `plain`, as under a plain prior, the coefficients are relative to a pace of 1.
    """

    relative: Floats
    terms: Floats
    starts: Floats
    plain: bool = False

    @property
    def rows(self) -> Floats:
        """The relative coefficients by species."""
        return self.relative.reshape(self.starts.shape[1], -1)

    @property
    def coefficients(self) -> Floats:
        """r, A and the effects of drivers, flat."""
        return self.relative if self.plain else absolute(self.rows).ravel()

    def chained(self, by_coefficients: Floats) -> Floats:
        """A gradient by the coefficients, as one by `rows`."""
        slopes = by_coefficients.reshape(self.rows.shape)
        return slopes if self.plain else by_relative(slopes, self.rows)


class _Aim(NamedTuple):
    """What a search draws a point towards: the readings, and the priors with their centres."""

    records: CellRecords
    centre: Floats
    terms: Floats
    firsts: FirstReadings
    prior: SharedPrior
    tilt: Tilt


@dataclass(frozen=True)
class SownPosterior:
    """An experiment under one prior and one model of errors, seen from one point."""

    experiment: SownExperiment
    prior: SharedPrior
    errors: ReadingErrors
    point: Point
    threads: int
    tilt: Tilt

    @cached_property
    def logs(self) -> Floats:
        """The predicted log abundance in each cell."""
        return self._followed[0]

    @cached_property
    def _followed(self) -> tuple[Floats, int]:
        sowing = self.experiment.sowing
        kernel = sowing.kernel(CEILING, self.threads)
        found = kernel.predict(self.point.coefficients, self.point.starts[sowing.members], 1e-6)
        return found.logs, int(found.unfinished.sum())

    @property
    def unfinished(self) -> int:
        """The cultures that were too stiff to follow to their end."""
        return self._followed[1]

    @property
    def _is_coupled(self) -> bool:
        return self.prior.interacting and len(self.prior.centre) <= _MOST_COUPLED

    @cached_property
    def _aim(self) -> _Aim:
        firsts = self.errors.firsts(self.experiment)
        records = self.errors.records(self.experiment)
        terms = np.zeros_like(self.point.terms)
        return _Aim(records, self.prior.centre, terms, firsts, self.prior, self.tilt)

    @cached_property
    def _doubts(self) -> Floats:
        """By culture and species: the standard deviation of the log start, before later samples."""
        members, firsts = self.experiment.sowing.members, self._aim.firsts
        flat, doubts = np.zeros(members.sum()), np.zeros(members.shape)
        flat[firsts.free] = firsts.doubts(self.point.starts[members][firsts.free])
        doubts[members] = flat
        return doubts

    @cached_property
    def misfits(self) -> Floats:
        """Each cell's error in standard deviations; 0 for one rightly below its limit."""
        records = self._aim.records
        errors = records.errors(self.experiment.species, self.logs)
        return np.where(records.at_most, np.maximum(errors, 0), errors)

    @cached_property
    def _squared(self) -> CellRecords:
        """Records whose plain sum of squares has the same gradient here as the robust loss."""
        records = self._aim.records
        trust = (1 + (self.misfits / records.bend) ** 2) ** -0.25
        return records._replace(weights=records.weights * trust, bend=np.inf)

    @cached_property
    def _weights(self) -> Floats:
        """For each cell, one over the standard deviation that its reading gives log abundance."""
        experiment, records = self.experiment, self._squared
        # The slope of log(x + offset) by log x.
        offsets = np.log(records.offsets[experiment.species])
        weights = records.weights * np.exp(self.logs - np.logaddexp(self.logs, offsets))
        weights[records.at_most & (self.misfits == 0)] = 0
        return np.asarray(weights)

    @cached_property
    def _information(self) -> tuple[Floats, Floats]:
        """That on coefficients is on the relative ones."""
        experiment, rows = self.experiment, self.point.rows
        on_coefficients, on_starts = information(
            experiment.sowing,
            self.point.coefficients.reshape(rows.shape),
            self.point.starts,
            self._doubts,
            experiment.sowing.spread(self._weights),
            coupled=self._is_coupled,
            ceiling=CEILING,
            threads=self.threads,
        )
        if not self.point.plain:
            on_coefficients = relative_information(on_coefficients, rows)
        return on_coefficients, on_starts

    @cached_property
    def curvature(self) -> Curvature:
        return Curvature(self._information[0], self.prior)

    def _descend(self, aim: _Aim, steps: int, closeness: float) -> tuple[Point, float]:
        """The best point by L-BFGS, in coordinates in which the posterior is about standard.

        With it comes the loss that a Newton step from there would still gain.
        """
        from scipy.optimize import minimize

        sowing, prior, curvature = self.experiment.sowing, aim.prior, self.curvature
        kernel, members = sowing.kernel(CEILING, self.threads), sowing.members
        tolerance = self.errors.noise.min() * closeness / 10
        free = aim.firsts.free
        reach = (self._doubts[members][free] ** -2 + self._information[1][members][free]) ** -0.5
        own_precision, term_precision = prior.spread**-2, prior.term_spread**-2
        first_starts, transposed = self.point.starts[members], prior.terms.T.tocsr()

        def located(standard: Floats) -> tuple[Floats, Floats, Floats]:
            moved, moved_terms = curvature.moves(standard[: len(curvature)])
            starts = first_starts.copy()
            starts[free] += reach * standard[len(curvature) :]
            return self.point.relative + moved, self.point.terms + moved_terms, starts

        def loss(standard: Floats) -> tuple[float, Floats]:
            relative, terms, starts = located(standard)
            trial = self.point._replace(relative=relative)
            found = kernel.loss(trial.coefficients, starts, tolerance, *aim.records)
            tilt_loss, tilt_pull = aim.tilt.loss(trial.rows, self.point.rows)
            by_rows = trial.chained(found.by_coefficients) + tilt_pull
            own = relative - aim.centre - prior.terms @ terms
            shared = terms - aim.terms
            own_pull, term_pull = own * own_precision, shared * term_precision
            start_loss, start_pull = aim.firsts.loss(starts[free])
            penalty = (own @ own_pull + shared @ term_pull) / 2 + start_loss + tilt_loss
            by_terms = term_pull - transposed @ own_pull
            gradient = curvature.gradient(by_rows.ravel() + own_pull, by_terms)
            by_starts = reach * (found.by_starts[free] + start_pull)
            return found.loss + penalty, np.concatenate([gradient, by_starts])

        options: Any = {"maxiter": steps, "maxfun": 2 * steps, "gtol": closeness, "ftol": 1e-9}
        origin = np.zeros(len(curvature) + len(free))
        best = minimize(loss, origin, jac=True, method="L-BFGS-B", options=options)
        relative, terms, flat = located(best.x)
        starts = self.point.starts.copy()
        starts[members] = flat
        return Point(relative, terms, starts, self.point.plain), float(best.jac @ best.jac / 2)

    def _fixed(self) -> Floats:
        """The share of each δ and b that the data fix.

        Blocks credit every species' row with all that a culture shows, and so overstate it. The
        total then comes from how little the fit follows a random nudge of its prior.
        """
        shares, prior, point = self.curvature.fixed.copy(), self.prior, self.point
        if self._is_coupled or not prior.interacting:
            return shares
        between = np.flatnonzero(prior.kinds == BETWEEN)
        nudge = np.zeros(len(prior.centre))
        # The estimate is to be the same under any seed.
        signs = np.random.default_rng(0).choice([-1, 1], len(between))
        nudge[between] = signs * prior.spread[between] / 2
        aim = self._aim._replace(centre=prior.centre + nudge)
        moved = self._descend(aim, _STEPS_A_ROUND, 0.02)[0]
        followed = nudge @ (moved.relative - point.relative) / (nudge @ nudge)
        shares[between] *= np.clip((1 - followed) / max(shares[between].mean(), 1e-9), 0.2, 1)
        return shares

    def _drifts(self) -> Floats:
        """For each cell, the slope by log time of what neighbours did to its log abundance."""
        sowing, point, step = self.experiment.sowing, self.point, 0.05
        kernel, starts = sowing.kernel(CEILING, self.threads), point.starts[sowing.members]
        together = point.coefficients
        apart = np.where(self.prior.kinds == BETWEEN, 0, together)

        def gained(coefficients: Floats) -> Floats:
            # To multiply every coefficient is to multiply time.
            later = kernel.predict(coefficients * (1 + step), starts, 1e-4).logs
            return np.asarray(later - kernel.predict(coefficients, starts, 1e-4).logs)

        return (gained(together) - gained(apart)) / step

    def _tilt(self, shares: Floats) -> Tilt:
        """`shares` is as from `_fixed`."""
        n, between = self.experiment.n, self.prior.kinds == BETWEEN
        if self.prior.plain or not self.prior.interacting:
            return Tilt.none(n)
        fixed = (shares[: len(between)] * between).reshape(n, -1)[:, 1 : n + 1]
        return Tilt.of(self.experiment, fixed, self.logs, self._drifts(), self._weights)

    def made_plain(self) -> "SownPosterior":
        """The same coefficients, under a plain prior that is yet to be learned."""
        n, drivers = self.experiment.n, self.experiment.sowing.levels.shape[1]
        prior = SharedPrior.of(n, drivers, self.prior.interacting, plain=True)
        terms = np.zeros_like(self.point.terms)
        point = Point(self.point.coefficients, terms, self.point.starts, plain=True)
        return replace(self, prior=prior, point=point, tilt=Tilt.none(n))

    def _relearned(self, hold: bool) -> "SownPosterior":
        """With the prior and the errors that this point suggests."""
        experiment, point, shares = self.experiment, self.point, self._fixed()
        fixed = shares[: len(point.relative)].reshape(experiment.n, -1).sum(axis=1)
        shared = shares[len(point.relative) :].sum() / experiment.n
        # A start that had to move took some of its samples' error with it.
        taken = self._doubts**2 * self._information[1]
        spent = fixed + shared + (taken / (1 + taken)).sum(axis=0)
        errors = self.errors.learned(experiment, self.logs, spent, hold)
        prior = self.prior.learned(point.relative, point.terms, shares)
        after = replace(self, prior=prior, errors=errors, tilt=self._tilt(shares))
        # The slopes are dear, and serve as they are to guide the next descent.
        gain = np.median(self.errors.noise / errors.noise) ** 2
        if errors.offset == self.errors.offset and 0.5 < gain < 2:
            vars(after)["_information"] = tuple(gain * part for part in self._information)
        return after

    def settled(
        self, *, hold: bool = False, rounds: int = _MOST_ROUNDS
    ) -> "tuple[SownPosterior, bool]":
        """The best point, with the prior and errors learned in turn; and whether it converged.

        With `hold`, the offset stays as it is.
        """
        now = self
        for turn in range(rounds):
            point, left = now._descend(now._aim, _STEPS_A_ROUND, 0.02)
            moved = replace(now, point=point)
            # The offset moves in jumps, which could go back and forth for ever.
            now = moved._relearned(hold or turn > rounds / 3)
            before = np.concatenate([moved.prior.widths, moved.errors.noise])
            after = np.concatenate([now.prior.widths, now.errors.noise])
            if left < 0.5 and np.abs(np.log(after / before)).max() < _SETTLED:
                break
        point, left = now._descend(now._aim, 5 * _STEPS_A_ROUND, 0.01)
        best = replace(now, point=point)
        return best, left < 1 + len(point.relative) / 100 and not best.unfinished

    def draw(self, rng: np.random.Generator) -> Floats:
        """The fit to readings and priors that were jittered by their noise (Bardsley et al. 2014).

        Unlike a draw from the normal approximation, it still matches the cultures that were seen.
        """
        aim, records = self._aim, self._squared
        prior = self.prior.drawn(self.curvature.fixed, rng)
        widening = self.errors.widening(self.experiment)
        noise = widening / np.where(records.weights > 0, records.weights, np.inf)
        jittered = _Aim(
            records._replace(targets=rng.normal(records.targets, noise)),
            rng.normal(aim.centre, prior.spread),
            rng.normal(aim.terms, prior.term_spread),
            aim.firsts.jittered(rng),
            prior,
            self.tilt.drawn(rng),
        )
        steps = int(np.clip(_WORK_A_DRAW / len(noise), *_STEPS_A_DRAW))
        if not self._is_coupled:
            steps = max(steps, _STEPS_BY_BLOCKS)
        return self._descend(jittered, steps, 0.1)[0].coefficients


def first_guess(experiment: SownExperiment, interacting: bool, threads: int) -> SownPosterior:
    """Species that grow to their usual size, and readings so noisy that the loss is smooth."""
    prior = SharedPrior.of(
        experiment.n, experiment.sowing.levels.shape[1], interacting, plain=False
    )
    errors = ReadingErrors(0.01, np.full(experiment.n, 0.7))
    slow = np.where(prior.kinds == GROWTH, relative_growth(1.0), prior.centre)
    point = Point(slow, np.zeros(len(prior.term_kinds)), experiment.guesses)
    return SownPosterior(experiment, prior, errors, point, threads, Tilt.none(experiment.n))


def best_fit(experiment: SownExperiment, threads: int) -> tuple[SownPosterior, bool]:
    """The fit with interactions, and whether it converged."""
    best, converged = first_guess(experiment, True, threads).settled()
    # Misfit is measured once. Readings that count for less are fitted worse, and would then seem
    # more redundant still.
    errors = best.errors.with_misfit(experiment, best.logs)
    if not errors.is_apt:
        return replace(best.made_plain(), errors=errors).settled(hold=True)
    if np.isclose(errors.offset, WARY_OFFSET):
        return replace(best, errors=replace(errors, most_offset=np.inf)).settled()
    if errors.redundancy > 1 or errors.offset != best.errors.offset:
        return replace(best, errors=errors).settled(hold=True)
    return replace(best, errors=errors), converged
