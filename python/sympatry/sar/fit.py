"""One model fitted to one curve: the light entry point that the other sciences use."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sympatry._checks import Floats, finite_array
from sympatry.errors import InputError
from sympatry.sar.axes import Span
from sympatry.sar.catalogue import as_model
from sympatry.sar.model import Model
from sympatry.sar.projection import Classes, Family
from sympatry.sar.search import best_shape

TOO_FEW = "too few points"
ALL_ZERO = "richness all zero"
CONSTANT = "richness constant"
NOT_CONVERGED = "not converged"
ON_BOUND = "on a bound"
POLE = "pole"
OUT_OF_RANGE = "parameter overflow"
FAILED = "failed"

# A curve that passes this multiple of the greatest richness describes no island.
WILD = 3.0
_STEPS = np.linspace(0.0, 1.0, 200)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model's least-squares fit.

    Attributes:
        model: The model's name.
        parameters: Values by the names in the model's formula; NaN where the data do not say.
        rss: The residual sum of squares; NaN if there is no fit.
        r2: 1 − rss / total sum of squares; NaN if there is no fit or richness does not vary.
        n: The number of points.
        flags: What to be careful of; empty for a sound fit.
    """

    model: str
    parameters: dict[str, float]
    rss: float
    r2: float
    n: int
    flags: tuple[str, ...]
    _family: Family = field(repr=False)
    _point: Floats = field(repr=False)

    def predict(self, area: ArrayLike) -> Floats:
        """The fitted richness at each `area`, in the same shape; NaN if there is no fit."""
        areas = positive_areas(area)
        if math.isnan(self.rss):
            return np.full(areas.shape, np.nan)
        with np.errstate(all="ignore"):
            return self._family.curves(self._point[None], areas.ravel()).reshape(areas.shape)


def positive_areas(area: ArrayLike, *, ndim: int | None = None) -> Floats:
    """The areas as doubles, if all are finite and above zero."""
    areas = finite_array(area, "area", ndim=ndim)
    if areas.size and areas.min() <= 0:
        at = int(areas.argmin())
        place = f"area[{at}]" if areas.ndim == 1 else "An area"
        raise InputError(f"{place} is {areas.min():g}, but must be above 0. Correct or remove it.")
    return areas


def paired(area: ArrayLike, richness: ArrayLike) -> tuple[Floats, Floats]:
    """Positive areas and as many values of richness, as doubles."""
    areas, species = positive_areas(area, ndim=1), finite_array(richness, "richness", ndim=1)
    if len(areas) != len(species):
        raise InputError(
            f"There are {len(areas)} areas but {len(species)} values of richness. "
            "Give one of each for every island."
        )
    return areas, species


def fit_model(model: str | Model, area: ArrayLike, richness: ArrayLike) -> Fit:
    """Fits one species–area model by least squares on untransformed richness.

    A flat, empty or short curve raises nothing: `flags` says what is wrong with it.

    Args:
        model: The name of a built-in model, such as "power" (S = c·A^z) or "loga"
            (S = c + z·ln A), or a `Model`.
        area: Positive areas, in any unit and order; they may repeat.
        richness: The number of species at each area.
    """
    form = as_model(model)
    areas, species = paired(area, richness)
    order = np.lexsort((species, areas))
    with np.errstate(all="ignore"):
        return _fit_sorted(form, areas[order], species[order])


def no_fit(model: Model, n: int, flag: str) -> Fit:
    """The fit of a model that could not be fitted, with the reason."""
    family, point = Family(model, Span(0.5, 2.0)), np.full(model.n_parameters, np.nan)
    names = [*model.linear, *model.search] if flag == FAILED else family.parameters(point[None])
    blank = dict.fromkeys(names, math.nan)
    return Fit(model.name, blank, math.nan, math.nan, n, (flag,), family, point)


def _has_pole(family: Family, point: Floats, peak: float) -> bool:
    """Whether the curve shoots off between the smallest and the largest area."""
    low, high = family.span.low, family.span.high
    for _ in range(4):
        area = low * (high / low) ** _STEPS
        curve = family.curves(point, area)[0]
        if not np.abs(curve).max() <= WILD * peak:
            return True
        change = curve[1:] - curve[:-1]
        if change.min() >= 0 or change.max() <= 0:
            break
        # A weak pole shows only from close by.
        sharpest = np.abs(change[1:] - change[:-1]).argmax()
        low, high = area[sharpest], area[sharpest + 2]
    return False


def _overflows(family: Family, point: Floats) -> bool:
    """Whether a parameter, in the user's unit of area, is too large or small for a double."""
    try:
        with np.errstate(over="raise", under="raise"):
            family.parameters(point)
    except FloatingPointError:
        return True
    return False


def _fit_sorted(model: Model, area: Floats, richness: Floats) -> Fit:
    n, classes = len(area), Classes.distinct(area)
    if len(classes.area) < max(model.n_parameters, 2):
        return no_fit(model, n, TOO_FEW)
    family = Family(model, Span(area[0], area[-1]))
    best = best_shape(family, classes, richness)
    if best is None:
        return no_fit(model, n, FAILED)
    point = family.solve(best.u[None], classes, classes.target(richness))
    left = richness - family.curves(point, area)[0]
    rss = float(left @ left)
    if not math.isfinite(rss):
        return no_fit(model, n, FAILED)
    parameters = {name: float(value[0]) for name, value in family.parameters(point).items()}
    flat, empty = richness.min() == richness.max(), not richness.any()
    if empty:
        parameters = {name: 0.0 if name in model.linear else math.nan for name in parameters}
    spread = richness - richness.mean()
    r2 = math.nan if flat else 1 - rss / float(spread @ spread)
    raised = {
        ALL_ZERO: empty,
        CONSTANT: flat and not empty,
        # AICc needs more points than this.
        TOO_FEW: n <= model.n_parameters + 2,
        NOT_CONVERGED: not (best.converged or best.on_bound or flat),
        ON_BOUND: best.on_bound and not flat,
        POLE: not flat and _has_pole(family, point, np.abs(richness).max()),
        OUT_OF_RANGE: not flat and _overflows(family, point),
    }
    flags = tuple(flag for flag, holds in raised.items() if holds)
    return Fit(model.name, parameters, rss, r2, n, flags, family, point[0])
