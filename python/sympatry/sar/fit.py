"""One model fitted to one curve: the light entry point that the other sciences use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sympatry._checks import Floats
from sympatry.sar.catalogue import as_model
from sympatry.sar.families import as_family
from sympatry.sar.fitting.estimate import FittedCurve, estimate
from sympatry.sar.inference import estimate_criteria
from sympatry.sar.inputs.arrays import (
    checked_places,
    given_covariates,
    matched,
    paired,
    positive_areas,
)
from sympatry.sar.model import Model


@dataclass(frozen=True, eq=False)
class Fit:
    """One model's fit.

    Attributes:
        model: The model's name.
        parameters: Values by the names in the model's formula; NaN where the data do not say.
        rss: The residual sum of squares (of ln S, if log-normal); NaN if there is no fit.
        r2: 1 − rss / total sum of squares; NaN if there is no fit or richness does not vary.
        n: The number of points.
        flags: What to be careful of; empty for a sound fit.
        log_likelihood: The log-likelihood; NaN where `r2` is.
        aic: Akaike's criterion, with any variance or size counted as a parameter.
        size: The negative binomial's size, infinite for Poisson scatter; NaN for other families.
    """

    model: str
    parameters: dict[str, float]
    rss: float
    r2: float
    n: int
    flags: tuple[str, ...]
    _estimate: FittedCurve = field(repr=False)
    _least: float = field(repr=False)
    log_likelihood: float = math.nan
    aic: float = math.nan
    size: float = math.nan

    def predict(
        self, area: ArrayLike, *, covariates: Mapping[str, ArrayLike] | None = None
    ) -> Floats:
        """The fitted richness at each area.

        Args:
            area: One area or an array of them.
            covariates: The values there of any further columns that the model uses.

        Returns:
            Richness in the shape of `area`: NaN if there is no fit, and 0 where the formula is
            negative, unless the data were too.

        Examples:
            >>> from sympatry.sar import fit_model
            >>> fit_model("loga", [1, 10, 100], [2, 12, 22]).predict([0.01, 1000]).round(1)
            array([ 0., 32.])
        """
        given = given_covariates(covariates)
        (area, *further), _ = matched(area, *given.values())
        areas, needed = positive_areas(area), self._estimate.model.covariates
        places = checked_places(areas.ravel(), dict(zip(given, further, strict=True)), needed)
        with np.errstate(all="ignore"):
            return np.maximum(self._estimate.mean(places), self._least).reshape(areas.shape)


def fit_model(
    model: str | Model,
    area: ArrayLike,
    richness: ArrayLike,
    *,
    family: str = "normal",
    covariates: Mapping[str, ArrayLike] | None = None,
) -> Fit:
    """Fits one species–area model, by default by least squares on untransformed richness.

    A flat, empty or short curve raises nothing: `flags` says what is wrong with it.

    Args:
        model: The name of a built-in model, such as "power" (S = c·A^z) or "loga"
            (S = c + z·ln A), or a `Model`.
        area: Positive areas, in any unit and order; they may repeat.
        richness: The number of species at each area.
        family: "normal", "poisson", "negative_binomial" or "lognormal".
        covariates: By name, any further columns that the model uses, such as "habitats".

    Returns:
        The parameters, how well they fit, and the curve.

    Examples:
        >>> from sympatry.sar import fit_model
        >>> fit = fit_model("power", [1, 4, 16, 64, 256], [5, 10, 20, 40, 80])
        >>> round(fit.parameters["z"], 3)
        0.5
    """
    chosen, kind, given = as_model(model), as_family(family), given_covariates(covariates)
    (area, richness, *further), _ = matched(area, richness, *given.values())
    areas, species = paired(area, richness, kind)
    places = checked_places(areas, dict(zip(given, further, strict=True)), chosen.covariates)
    order = np.lexsort((*places.covariates.values(), species, areas))
    with np.errstate(all="ignore"):
        found = estimate(chosen, kind.noise, places.take(order), species[order])
    aic = estimate_criteria(found)["aic"]
    least = -math.inf if species.min(initial=0) < 0 else 0.0
    quality = found.rss, found.r2, found.n, found.flags
    likelihood = found.log_likelihood, aic, found.size
    return Fit(chosen.name, found.parameters, *quality, found, least, *likelihood)
