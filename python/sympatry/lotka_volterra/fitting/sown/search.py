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
from sympatry.lotka_volterra.fitting.sown.prior import BETWEEN, GROWTH, Cone, Curvature, SharedPrior

# In the experiment's units, so a hundred times any usual abundance.
CEILING = np.log(100)
# Up to this many coefficients, the information is one matrix and not a block for each species.
_MOST_COUPLED = 1700
_MOST_ROUNDS, _STEPS_A_ROUND = 30, 60
# The fewest and the most steps for a draw, and their product with the count of readings.
_STEPS_A_DRAW, _WORK_A_DRAW = (40, 200), 100_000
# The search has settled once no standard deviation changes by this share in a round.
_SETTLED = 0.04
# The greatest standard deviation of the log of the overall pace of growth.
_VAGUEST_PACE = 0.3
# A robust fit makes errors look smaller than they are. By simulation, that is by this share for
# each coefficient that is fitted to a reading.
_OVERFIT = 0.7


class Point(NamedTuple):
    """The coefficients, flat; the prior's shared terms; and log starts by culture and species."""

    coefficients: Floats
    terms: Floats
    starts: Floats


class _Aim(NamedTuple):
    """What a search draws a point towards: the readings, and the centre of each prior.

    `widening` multiplies the standard deviations of the coefficients' own priors.
    """

    records: CellRecords
    centre: Floats
    terms: Floats
    firsts: FirstReadings
    widening: float = 1.0


@dataclass(frozen=True)
class SownPosterior:
    """An experiment under one prior and one model of errors, seen from one point."""

    experiment: SownExperiment
    prior: SharedPrior
    errors: ReadingErrors
    point: Point
    threads: int
    cone: Cone | None = None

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

    @cached_property
    def _aim(self) -> _Aim:
        firsts = self.errors.firsts(self.experiment)
        records = self.errors.records(self.experiment)
        return _Aim(records, self.prior.centre, np.zeros_like(self.point.terms), firsts)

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
    def _information(self) -> tuple[Floats, Floats]:
        experiment, records = self.experiment, self._squared
        # The slope of log(x + offset) by log x.
        offsets = np.log(records.offsets[experiment.species])
        weights = records.weights * np.exp(self.logs - np.logaddexp(self.logs, offsets))
        weights[records.at_most & (self.misfits == 0)] = 0
        return information(
            experiment.sowing,
            self.point.coefficients.reshape(experiment.n, -1),
            self.point.starts,
            self._doubts,
            experiment.sowing.spread(weights),
            coupled=self.prior.interacting and len(self.prior.centre) <= _MOST_COUPLED,
            ceiling=CEILING,
            threads=self.threads,
        )

    @cached_property
    def curvature(self) -> Curvature:
        return Curvature(self._information[0], self.prior)

    def _descend(self, aim: _Aim, steps: int, closeness: float) -> tuple[Point, float]:
        """The best point by L-BFGS, in coordinates in which the posterior is about standard.

        With it comes the loss that a Newton step from there would still gain.
        """
        from scipy.optimize import minimize

        sowing, prior, curvature = self.experiment.sowing, self.prior, self.curvature
        kernel, members = sowing.kernel(CEILING, self.threads), sowing.members
        tolerance = self.errors.noise.min() * closeness / 10
        free = aim.firsts.free
        reach = (self._doubts[members][free] ** -2 + self._information[1][members][free]) ** -0.5
        own_precision, term_precision = (aim.widening * prior.spread) ** -2, prior.term_spread**-2
        first_starts, transposed = self.point.starts[members], prior.terms.T.tocsr()

        def located(standard: Floats) -> tuple[Floats, Floats, Floats]:
            moved, moved_terms = curvature.moves(standard[: len(curvature)])
            starts = first_starts.copy()
            starts[free] += reach * standard[len(curvature) :]
            return self.point.coefficients + moved, self.point.terms + moved_terms, starts

        def loss(standard: Floats) -> tuple[float, Floats]:
            coefficients, terms, starts = located(standard)
            found = kernel.loss(coefficients, starts, tolerance, *aim.records)
            own = coefficients - aim.centre - prior.terms @ terms
            shared = terms - aim.terms
            own_pull, term_pull = own * own_precision, shared * term_precision
            start_loss, start_pull = aim.firsts.loss(starts[free])
            cone_loss, cone_pull = self.cone.loss(coefficients) if self.cone else (0.0, 0.0)
            penalty = (own @ own_pull + shared @ term_pull) / 2 + start_loss + cone_loss
            by_terms = term_pull - transposed @ own_pull
            gradient = curvature.gradient(found.by_coefficients + own_pull + cone_pull, by_terms)
            by_starts = reach * (found.by_starts[free] + start_pull)
            return found.loss + penalty, np.concatenate([gradient, by_starts])

        options: Any = {"maxiter": steps, "maxfun": 2 * steps, "gtol": closeness, "ftol": 1e-9}
        origin = np.zeros(len(curvature) + len(free))
        best = minimize(loss, origin, jac=True, method="L-BFGS-B", options=options)
        coefficients, terms, flat = located(best.x)
        starts = self.point.starts.copy()
        starts[members] = flat
        return Point(coefficients, terms, starts), float(best.jac @ best.jac / 2)

    def _fixed(self) -> Floats:
        """The share of each δ and b that the data fix.

        Blocks credit every species' row with all that a culture shows, and so overstate it. The
        total then comes from how little the fit follows a random nudge of its prior.
        """
        shares, prior, point = self.curvature.fixed.copy(), self.prior, self.point
        if len(self._information[0]) == 1 or not prior.interacting:
            return shares
        between = np.flatnonzero(prior.kinds == BETWEEN)
        nudge = np.zeros(len(prior.centre))
        # The estimate is to be the same under any seed.
        signs = np.random.default_rng(0).choice([-1, 1], len(between))
        nudge[between] = signs * prior.spread[between] / 2
        aim = self._aim._replace(centre=prior.centre + nudge)
        moved = self._descend(aim, _STEPS_A_ROUND, 0.02)[0]
        followed = nudge @ (moved.coefficients - point.coefficients) / (nudge @ nudge)
        shares[between] *= np.clip((1 - followed) / max(shares[between].mean(), 1e-9), 0.2, 1)
        return shares

    def _relearned(self, hold: bool) -> "SownPosterior":
        """With the prior and the errors that this point suggests."""
        experiment, point, shares = self.experiment, self.point, self._fixed()
        fixed = shares[: len(point.coefficients)].reshape(experiment.n, -1).sum(axis=1)
        shared = shares[len(point.coefficients) :].sum() / experiment.n
        # A start that had to move took some of its samples' error with it.
        taken = self._doubts**2 * self._information[1]
        spent = fixed + shared + (taken / (1 + taken)).sum(axis=0)
        errors = self.errors.learned(experiment, self.logs, spent, hold)
        prior = self.prior.learned(point.coefficients, point.terms, shares)
        # Where the model misses, the peak is kept, as the more cautious estimate.
        cone = Cone.of(point.coefficients, experiment.n, shares) if errors.is_apt else None
        after = replace(self, prior=prior, errors=errors, cone=cone)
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
        return best, left < 1 + len(point.coefficients) / 100 and not best.unfinished

    @cached_property
    def _pace_doubt(self) -> float:
        """The standard deviation of the log of the overall pace of growth, by the data alone.

        The prior's width was learned from coefficients which all grow with that pace. Held fixed,
        it would seem to tell the pace, so draws vary it and widen by this much.
        """
        growth = np.where(self.prior.kinds == GROWTH, self.point.coefficients, 0)
        slopes = self.curvature.gradient(growth / (growth @ growth), self._aim.terms)
        from_prior = self.curvature.fixed[: len(growth)].sum()
        return float(max(1 / (slopes @ slopes) - from_prior, _VAGUEST_PACE**-2) ** -0.5)

    def draw(self, rng: np.random.Generator) -> Floats:
        """The fit to readings and priors that were jittered by their noise (Bardsley et al. 2014).

        Unlike a draw from the normal approximation, it still matches the cultures that were seen.
        """
        aim, records, prior = self._aim, self._squared, self.prior
        spent = self.curvature.fixed.sum() / np.count_nonzero(records.weights)
        widening = self.errors.widening(self.experiment) * (1 + _OVERFIT * spent + self._pace_doubt)
        noise = widening / np.where(records.weights > 0, records.weights, np.inf)
        # A standard deviation from k values has a relative error of 1/√(2k).
        width_doubt = (2 * self.curvature.fixed.sum() + 2) ** -0.5
        scale = rng.lognormal(0, np.hypot(width_doubt, self._pace_doubt))
        jittered = _Aim(
            records._replace(targets=rng.normal(records.targets, noise)),
            rng.normal(aim.centre, scale * (1 + self._pace_doubt) * prior.spread),
            rng.normal(aim.terms, prior.term_spread),
            aim.firsts.jittered(rng),
            scale,
        )
        steps = int(np.clip(_WORK_A_DRAW / len(noise), *_STEPS_A_DRAW))
        return self._descend(jittered, steps, 0.1)[0].coefficients


def first_guess(experiment: SownExperiment, interacting: bool, threads: int) -> SownPosterior:
    """Species that grow to their usual size, and readings so noisy that the loss is smooth."""
    prior = SharedPrior.of(experiment.n, experiment.sowing.levels.shape[1], interacting)
    errors = ReadingErrors(0.01, np.full(experiment.n, 0.7))
    point = Point(prior.centre, np.zeros(len(prior.term_kinds)), experiment.guesses)
    return SownPosterior(experiment, prior, errors, point, threads)


def best_fit(experiment: SownExperiment, threads: int) -> tuple[SownPosterior, bool]:
    """The fit with interactions, and whether it converged."""
    best, converged = first_guess(experiment, True, threads).settled()
    # Misfit is measured once. Readings that count for less are fitted worse, and would then seem
    # more redundant still.
    errors = best.errors.with_misfit(experiment, best.logs)
    if errors.is_apt and np.isclose(errors.offset, WARY_OFFSET):
        return replace(best, errors=replace(errors, most_offset=np.inf)).settled()
    if errors.redundancy > 1 or errors.offset != best.errors.offset:
        return replace(best, errors=errors).settled(hold=True)
    return replace(best, errors=errors), converged
