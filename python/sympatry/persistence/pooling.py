"""One set of parameters for each environment, from a study whose plots each saw only one.

In an experiment some plots are wet and others dry, so no plot by itself meets both kinds of year.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sympatry.persistence.landscape import landscape_of, measured_among
from sympatry.results.intervals import average
from sympatry.study.design import Key, Place
from sympatry.study.parameters import YearlyParameters
from sympatry.study.study import Site, Study


def needs_pooling(study: Study) -> bool:
    """Whether there are several environments, and no plot has parameters in more than one."""
    places = [study.places[site.place] for site in study.sites]
    environments = {(place.treatment, place.year) for place in places}
    return len(environments) > 1 and len({place.plot for place in places}) == len(places)


def pooled(inputs: YearlyParameters, plots: Sequence[Key]) -> YearlyParameters:
    """Gives each of `plots`, in every environment, the mean parameters of its plots."""
    draws = tuple(_pooled(draw, plots) for draw in inputs.draws)
    return replace(inputs, study=_pooled(inputs.study, plots), draws=draws)


def _pooled(study: Study, plots: Sequence[Key]) -> Study:
    places: list[Place] = []
    sites, rates = [], []
    for (treatment, year), run in study.surveys().items():
        own = range(run.start, run.stop)
        land = landscape_of(study, np.array([own]))
        effects, modelled = average(land.alpha[0]), land.modelled[0]
        species = np.flatnonzero(modelled.any(axis=0))
        logs = np.log(land.fecundity[0], out=np.zeros(modelled.shape), where=modelled)
        seeds = np.exp(logs.sum(axis=0)[species] / modelled.sum(axis=0)[species])
        pairs = np.ix_(species, species)
        predicted = ~measured_among(study, own)[pairs] & ~np.isnan(effects[pairs])
        for plot in plots:
            if len(species):
                sites.append(Site(len(places), species, effects[pairs], seeds, predicted))
            places.append(Place(year, plot, treatment))
        rates += [(land.germination[0].mean(axis=0), land.survival[0].mean(axis=0))] * len(plots)
    germination, survival = np.array(rates).swapaxes(0, 1)
    return replace(
        study,
        places=tuple(places),
        sites=tuple(sites),
        germination=germination,
        survival=survival,
        abundance=np.full(survival.shape, np.nan),
    )
