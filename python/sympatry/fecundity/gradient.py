"""Slopes on covariates, and λ and α at chosen values of them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Floats, real_number
from sympatry._wording import JOIN
from sympatry.errors import InputError
from sympatry.fecundity.estimates import Rows, SpeciesFit, cross, rate_of_change
from sympatry.fecundity.posterior.design import CellBasis
from sympatry.fecundity.reading.observations import PlantCovariate
from sympatry.results.intervals import band
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import header_key

_STEPS = 5
_MOST_POINTS = 1000


@dataclass(frozen=True)
class Gradient:
    """Values of the covariates at which to give λ and α."""

    covariates: list[PlantCovariate]
    values: Floats  # [point, covariate]
    labels: list[str]  # [point], such as "salinity=0.5"

    def cautions(self) -> list[str]:
        """A caution on any values beyond those observed."""
        beyond = [
            f"{each.name} (observed from {each.low:g} to {each.high:g})"
            for each, values in zip(self.covariates, self.values.T, strict=True)
            if values.min() < each.low or values.max() > each.high
        ]
        caution = (
            f"Some chosen values lie outside the data, for {', '.join(beyond)}. λ and α there "
            "continue a line that nothing has tested."
        )
        return [caution] if beyond else []


def chosen_gradient(
    covariates: list[PlantCovariate], at: Mapping[str, float | Iterable[float]] | None
) -> Gradient:
    """Every combination of the values `at`, or else each covariate's range in turn.

    A covariate that is not being varied stays at its mean.
    """
    if at:
        chosen = _checked(covariates, at)
        points = [dict(zip(chosen, values, strict=True)) for values in product(*chosen.values())]
    else:
        points = [{each.name: value} for each in covariates for value in _steps(each)]
    values = [[point.get(each.name, each.mean) for each in covariates] for point in points]
    labels = [JOIN.join(f"{name}={x:.12g}" for name, x in point.items()) for point in points]
    return Gradient(covariates, np.array(values).reshape(len(points), len(covariates)), labels)


def _steps(covariate: PlantCovariate) -> list[float]:
    """Round values, evenly spaced within the covariate's range."""
    digits = 1 - math.floor(math.log10((covariate.high - covariate.low) / (_STEPS - 1)))
    low, high = (
        math.ceil(round(covariate.low * 10**digits, 6)),
        math.floor(round(covariate.high * 10**digits, 6)),
    )
    steps = np.linspace(low, high, _STEPS).round() / 10**digits
    return [float(step) + 0.0 for step in steps.clip(covariate.low, covariate.high)]


def _checked(covariates: list[PlantCovariate], at: Mapping[str, Any]) -> dict[str, list[float]]:
    if not isinstance(at, Mapping):
        raise InputError(f"at must map covariates to values, as in {{'rain': [1, 2]}}; got {at!r}.")
    names = {header_key(each.name): each.name for each in covariates}
    chosen = {}
    for given, values in at.items():
        if header_key(str(given)) not in names:
            known = f"the covariates are {listed([*names.values()])}" if names else "there are none"
            raise InputError(
                f"{quoted(given)} is given values but is not a covariate; {known}. Add it with "
                "--covariate (in Python, covariates=)."
            )
        several = isinstance(values, Iterable) and not isinstance(values, str)
        if not (each := list(values) if several else [values]):
            raise InputError(f"Give one value of {quoted(given)} or more; got {values!r}.")
        numbers_given = (real_number(value, f"A value of {given}") for value in each)
        chosen[names[header_key(str(given))]] = list(dict.fromkeys(numbers_given))
    if (points := math.prod(map(len, chosen.values()))) > _MOST_POINTS:
        raise InputError(
            f"The chosen values make {points:,} combinations; the limit is {_MOST_POINTS:,}. "
            "Choose fewer."
        )
    return chosen


def tabulate(fitted: SpeciesFit, gradient: Gradient) -> dict[str, Rows]:
    """This species' slopes, and its λ and α along the gradient, averaged over years and plots.

    Each point is a level of `treatment`, so that later analyses keep the points apart.
    """
    design, covariates = fitted.design, gradient.covariates
    standard = (gradient.values - [c.mean for c in covariates]) / [c.sd for c in covariates]
    cells = CellBasis(np.column_stack([np.ones(len(standard)), standard]))
    rows = fitted.at(pd.DataFrame({"treatment": labels(gradient, fitted.focal.treatment)}), cells)

    slopes = (
        fitted.posterior.sample.weights[:, :, design.slopes] * rate_of_change(fitted)[..., None]
    )
    free = slice(None if design.alpha_slopes else 1)
    drawn = slopes[:, free].reshape(len(slopes), -1)
    slope, lower, upper = band(drawn, fitted.level)
    names = pd.DataFrame({"covariate": [each.name for each in covariates]})
    return {
        "slopes": cross(fitted.terms[free], names)
        | {"slope": slope, "se": drawn.std(axis=0), "lower": lower, "upper": upper},
        "alpha_gradient": rows["alpha"],
        "lambda_gradient": rows["lambda"],
        "alpha_gradient_draws": rows["alpha_draws"],
        "lambda_gradient_draws": rows["lambda_draws"],
    }


def labels(gradient: Gradient, treatment: Mapping[str, object]) -> list[str]:
    """The name of each point under a treatment, as in "dry + salinity=0.5"."""
    return [JOIN.join([*map(str, treatment.values()), label]) for label in gradient.labels]


def points_table(gradient: Gradient, treatments: list[object]) -> pd.DataFrame:
    """A row for each covariate at each point, with the treatment behind the point if any."""
    under: list[dict[str, object]] = [{"under": level} for level in treatments] or [{}]
    rows = [
        {"treatment": label, **level, "covariate": each.name, "value": value}
        for level in under
        for label, values in zip(labels(gradient, level), gradient.values, strict=True)
        for each, value in zip(gradient.covariates, values, strict=True)
    ]
    return pd.DataFrame(rows)
