"""Further columns: the built-in kinds, and the value that each takes at a supposed island."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.sar.fitting.places import Places


@dataclass(frozen=True)
class Covariate:
    """What is known of a further column. A user's own has the defaults.

    Attributes:
        synonyms: Headers that mean it.
        admits: Which values it can have.
        needs: Completes "… must be", of a value that it cannot.
        follows_area: Whether it shrinks with an island, as habitats do and age does not.
    """

    synonyms: tuple[str, ...] = ()
    admits: Callable[[Floats], Flags] = np.isfinite
    needs: str = "finite"
    follows_area: bool = False


COVARIATES = {
    "habitats": Covariate(
        (
            *("nhabitats", "numberofhabitats", "noofhabitats", "habitatnumber", "habitatcount"),
            *("habitatdiversity", "habitatrichness", "heterogeneity", "het", "nhab"),
        ),
        lambda habitats: habitats > 0,
        "above 0",
        follows_area=True,
    ),
    "age": Covariate(("islandage", "geologicalage", "maxage"), lambda age: age >= 0, "0 or more"),
}


def kind_of(name: str) -> Covariate:
    """The record of a covariate, built in or not."""
    return COVARIATES.get(name, Covariate())


def typical_note(name: str) -> str:
    """Says what value a covariate takes where no island gives it one."""
    value = "followed its power law in area" if kind_of(name).follows_area else "was at its median"
    return f"In the curve, predictions and losses, the column of {name} {value}."


def trends(places: Places) -> dict[str, list[float]]:
    """For each covariate, c, z and limits: its typical value is c·A^z, kept within those seen."""
    if not len(places):
        return {name: [np.nan] * 4 for name in places.covariates}
    found = {}
    for name, values in places.covariates.items():
        c, z, x = float(np.median(values)), 0.0, np.log(places.area)
        if kind_of(name).follows_area and np.ptp(x):
            z = float(np.mean((x - x.mean()) * np.log(values)) / x.var())
            c = float(np.exp(np.log(values).mean() - z * x.mean()))
        found[name] = [c, z, float(values.min()), float(values.max())]
    return found


def typical(area: Floats, known: Mapping[str, list[float]]) -> dict[str, Floats]:
    """The typical value of each covariate at each area, by its trend."""
    return {name: np.clip(c * area**z, low, high) for name, (c, z, low, high) in known.items()}
