"""One model's best curve on one table, and what to be careful of in it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sympatry._checks import Floats
from sympatry.sar.axes import RUNGS, Span
from sympatry.sar.fitting.form import Form
from sympatry.sar.fitting.noise import Counts, Noise, Skewed
from sympatry.sar.fitting.objectives import objective
from sympatry.sar.fitting.places import Classes, Places
from sympatry.sar.fitting.search import Optimum, Search, best_shape, rough_shape
from sympatry.sar.model import Model

TOO_FEW = "too few points"
ALL_ZERO = "richness all zero"
CONSTANT = "richness constant"
COVARIATE_CONSTANT = "covariate constant"
NOT_CONVERGED = "not converged"
ON_BOUND = "on a bound"
POLE = "pole"
OUT_OF_RANGE = "parameter overflow"
FAILED = "failed"

# A curve that passes this multiple of the greatest richness describes no island.
WILD = 3.0
_STEPS = np.linspace(0.0, 1.0, 200)
_MOST_TURNS = 30


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """A fitted curve: its `point` holds the coefficients, then the search coordinates."""

    form: Form
    point: Floats
    noise: Noise
    parameters: dict[str, float]
    n: int
    flags: tuple[str, ...]
    rss: float = math.nan
    r2: float = math.nan
    log_likelihood: float = math.nan

    @property
    def model(self) -> Model:
        return self.form.model

    @property
    def found(self) -> bool:
        """Whether there is a curve."""
        return not math.isnan(self.rss)

    @property
    def freedom(self) -> int:
        """The residual degrees of freedom."""
        return self.n - len(self.point)

    @property
    def size(self) -> float:
        """The size of a fit to counts; NaN for any other."""
        counts = self.noise if math.isfinite(self.r2) else None
        return counts.size if isinstance(counts, Counts) else math.nan

    def mean(self, at: Places) -> Floats:
        """The formula's value, which may be negative; NaN if there is no curve."""
        if not self.found:
            return np.full(len(at), np.nan)
        return np.asarray(self.form.curves(self.point[None], at)[0])


def no_estimate(model: Model, noise: Noise, n: int, flag: str) -> FittedCurve:
    """The estimate of a model that could not be fitted, with the reason."""
    form = Form(model, Span(0.5, 2.0), dict.fromkeys(model.covariates, np.ones(RUNGS)))
    point = np.full(model.n_parameters, np.nan)
    names = [*model.linear, *model.search] if flag == FAILED else form.parameters(point[None])
    return FittedCurve(form, point, noise, dict.fromkeys(names, math.nan), n, (flag,))


def estimate(model: Model, noise: Noise, places: Places, richness: Floats) -> FittedCurve:
    """The likeliest curve. Areas must ascend, and NumPy's warnings be silenced."""
    places, n = places.only(model.covariates), len(places)
    classes = Classes.distinct(places)
    if len(classes.places) < max(model.n_parameters, 2) or places.area[0] == places.area[-1]:
        return no_estimate(model, noise, n, TOO_FEW)
    if not all(np.ptp(column) for column in places.covariates.values()):
        return no_estimate(model, noise, n, COVARIATE_CONSTANT)
    # Richness that does not vary has no scatter to describe.
    used = noise if richness.min() < richness.max() else Noise()
    problem = _Problem(Form.scaled_to(model, places), places, classes, richness)
    best, used = problem.optimum(used)
    found = None if best is None else _described(problem, best, used)
    if found is None:
        return no_estimate(model, noise, n, FAILED)
    return found if math.isfinite(found.r2) else replace(found, noise=noise)


@dataclass(frozen=True)
class _Problem:
    """A model and the islands that it is to fit."""

    form: Form
    places: Places
    classes: Classes
    richness: Floats

    def curve(self, u: Floats, noise: Noise) -> tuple[Floats, Floats]:
        """The best point of one shape, as a row, and its value at each island."""
        target = self.classes.target(noise.response(self.richness))
        point = objective(self.form, self.classes, noise).solve(u[None], target)
        return point, self.form.curves(point, self.places)[0]

    def optimum(self, noise: Noise) -> tuple[Optimum | None, Noise]:
        """The likeliest shape and noise."""
        response = noise.response(self.richness)
        if not noise.tunable:
            return best_shape(objective(self.form, self.classes, noise), response), noise
        noise = self._tuned(rough_shape(objective(self.form, self.classes, noise), response), noise)
        best = best_shape(objective(self.form, self.classes, noise), response)
        return (None, noise) if best is None else self._alternate(best, noise)

    def _tuned(self, u: Floats, noise: Noise) -> Noise:
        return noise.tuned(self.richness, self.curve(u, noise)[1])

    def _alternate(self, best: Optimum, noise: Noise) -> tuple[Optimum, Noise]:
        """Fits noise and shape in turn. They are nearly orthogonal, so few turns are needed."""
        searched, target = noise, self.classes.target(self.richness)
        for _ in range(_MOST_TURNS):
            mean = self.curve(best.u, noise)[1]
            before, noise = noise, noise.tuned(self.richness, mean)
            gain = noise.log_likelihood(self.richness, mean)
            gain -= before.log_likelihood(self.richness, mean)
            if not gain > 1e-7:
                return best, noise
            goal = objective(self.form, self.classes, noise)
            if best.u.size:
                best = replace(best, u=Search(goal).ranked(best.u[None], target, 20)[0])
            # With the islands weighed very differently, another local minimum may be the best.
            if best.u.size and np.ptp(np.log(noise.variance(mean) / searched.variance(mean))) > 1:
                searched, rival = noise, best_shape(goal, self.richness) or best
                sums = Search(goal).rss(np.array([rival.u, best.u]), target)
                best = rival if sums[0] <= sums[1] + 1e-6 else best
        return replace(best, converged=False), noise


def _described(problem: _Problem, best: Optimum, noise: Noise) -> FittedCurve | None:
    """The estimate at an optimum, with its flags; None if it gives no finite curve."""
    form, richness, model = problem.form, problem.richness, problem.form.model
    point, mean = problem.curve(best.u, noise)
    response = noise.response(richness)
    left, spread = response - noise.response(mean), response - response.mean()
    rss, positive = float(left @ left), isinstance(noise, Skewed)
    if not math.isfinite(rss) or (positive and (mean < np.where(richness, 1e-300, -1e-6)).any()):
        return None
    parameters = {name: float(value[0]) for name, value in form.parameters(point).items()}
    flat, empty = richness.min() == richness.max(), not richness.any()
    if empty:
        parameters = {name: 0.0 if name in model.linear else math.nan for name in parameters}
    # A sum of terms may be held up only by the rule that no mean is negative.
    on_bound = best.on_bound or (positive and len(model.linear) > 1 and mean.min() < 1e-6)
    raised = {
        ALL_ZERO: empty,
        CONSTANT: flat and not empty,
        # AICc needs more points than this.
        TOO_FEW: len(mean) <= model.n_parameters + noise.n_parameters + 1,
        NOT_CONVERGED: not (best.converged or on_bound or flat),
        ON_BOUND: on_bound and not flat,
        POLE: not flat and _has_pole(form, point, problem.places, np.abs(richness).max()),
        OUT_OF_RANGE: not flat and _overflows(form, point),
    }
    flags = tuple(flag for flag, holds in raised.items() if holds)
    found = FittedCurve(form, point[0], noise, parameters, len(mean), flags, rss)
    if flat:
        return found
    r2 = 1 - rss / float(spread @ spread)
    return replace(found, r2=r2, log_likelihood=noise.log_likelihood(richness, mean))


def _has_pole(form: Form, point: Floats, places: Places, peak: float) -> bool:
    """Whether the curve shoots off on the way from the smallest island to the largest."""
    low, high = form.span.low, form.span.high
    for _ in range(4):
        area = low * (high / low) ** _STEPS
        between = {name: np.interp(area, places.area, x) for name, x in places.covariates.items()}
        curve = form.curves(point, Places(area, between))[0]
        if not np.abs(curve).max() <= WILD * peak:
            return True
        change = curve[1:] - curve[:-1]
        if change.min() >= 0 or change.max() <= 0:
            break
        # A weak pole shows only from close by.
        sharpest = np.abs(change[1:] - change[:-1]).argmax()
        low, high = area[sharpest], area[sharpest + 2]
    return False


def _overflows(form: Form, point: Floats) -> bool:
    """Whether a parameter, in the user's unit of area, is too large or small for a double."""
    try:
        with np.errstate(over="raise", under="raise"):
            form.parameters(point)
    except FloatingPointError:
        return True
    return False
