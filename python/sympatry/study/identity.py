"""What a checkpoint knows a study by."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sympatry._checks import Floats
from sympatry.study.study import Site, Study


def as_given(study: Study, draws: Sequence[Study]) -> object:
    """The user's own numbers and names. Centres of draws and growth rates are left out, since their
    last digits can differ between processors.
    """
    parameters = [
        [[site.place, site.species, site.alpha, site.fecundity] for site in each.sites]
        for each in draws or [study]
    ]
    places = [[place.year, place.plot, place.treatment] for place in study.places]
    rates = [study.germination, study.survival]
    if any(not np.array_equal(rates, [d.germination, d.survival], equal_nan=True) for d in draws):
        rates = [np.array([draw.germination, draw.survival]) for draw in draws]
    conventions = [study.model, study.published]
    return [places, study.species, parameters, rates, study.abundance > 0, conventions]


def as_released(study: Study, draws: Sequence[Study]) -> dict[str, object]:
    """The study as checkpoints of format 1 described it: by the mean of any draws."""
    sites = [_mean(own) for own in zip(*(each.sites for each in draws or [study]), strict=True)]
    return {
        "places": [(place.year, place.plot) for place in study.places],
        "species": study.species,
        "sites": sites_as_released(sites),
        "germination": _one_row(study.germination),
        "survival": _one_row(study.survival),
        "abundance": study.abundance,
        "model": study.model,
        "published": study.published,
    }


def sites_as_released(sites: Sequence[Site]) -> list[dict[str, object]]:
    """Sites as checkpoints of format 1 described them."""
    names = ("place", "species", "alpha", "fecundity")
    return [{name: getattr(site, name) for name in names} for site in sites]


def _mean(drawn: Sequence[Site]) -> Site:
    """The mean α and the geometric mean λ. What had no draws keeps every digit."""
    alpha, fecundity = drawn[0].alpha, drawn[0].fecundity
    if not all(np.array_equal(site.alpha, alpha, equal_nan=True) for site in drawn):
        alpha = np.mean([site.alpha for site in drawn], axis=0)
    if not all(np.array_equal(site.fecundity, fecundity) for site in drawn):
        fecundity = np.exp(np.log([site.fecundity for site in drawn]).mean(axis=0))
    return replace(drawn[0], alpha=alpha, fecundity=fecundity)


def _one_row(rates: Floats) -> Floats:
    """Format 1 had one rate for each species. Rates that vary match no checkpoint of it."""
    return rates[0] if np.array_equal(rates[:-1], rates[1:], equal_nan=True) else rates
