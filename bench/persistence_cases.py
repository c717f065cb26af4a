"""Simulated annual plants. As a script, times a projection of them, in this or in any release:

python bench/persistence_cases.py SPECIES OVERLAP [PLOTS]
"""

import sys
import time

import numpy as np
import pandas as pd

import sympatry
from harness import memory_kilobytes
from sympatry.models import MODELS
from sympatry.persistence.landscape import Landscape


def landscape(model, species, *, environments=1, plots=1, overlap=0.5):
    """Species whose effects on each other are up to `overlap` times those on themselves."""
    rng = np.random.default_rng(1)
    shape = (environments, plots, species)
    alpha = 0.1 * np.where(np.eye(species), 1, rng.uniform(0, overlap, (*shape, species)))
    fecundity = rng.uniform(*((3, 12) if model == "ricker" else (50, 300)), shape)
    g, s = (
        np.broadcast_to(rng.uniform(*ends, species), shape) for ends in [(0.3, 0.9), (0.1, 0.6)]
    )
    return Landscape(MODELS[model], alpha, fecundity, g, s)


def tables(land):
    """Its α, λ and traits."""
    years, plots, species = land.fecundity.shape
    names = [f"s{i:03}" for i in range(species)]
    places = [range(2001, 2001 + years), range(plots)]
    pairs = pd.MultiIndex.from_product([*places, names, names])
    each = pd.MultiIndex.from_product([*places, names])
    alpha = pairs.to_frame(False, ["year", "plot", "focal", "neighbour"])
    seeds = each.to_frame(False, ["year", "plot", "species"]).assign(model=land.model.name)
    rates = {"germination": land.germination[0, 0], "survival": land.survival[0, 0]}
    return (
        alpha.assign(alpha=land.alpha.ravel()),
        seeds.assign(**{"lambda": land.fecundity.ravel()}),
        pd.DataFrame({"species": names, **rates}),
    )


def project(given, plots):
    """The mean number of species that a plot keeps."""
    plants = pd.Series(1.0, given[2]["species"])
    options = {}
    if plots > 1:
        where = pd.DataFrame({"plot": range(plots)})
        where["x"], where["y"] = np.divmod(where["plot"], 10)
        options = {"dispersal": 0.1, "coordinates": where, "dispersal_distance": 2, "noise": True}
    found = sympatry.project(*given, plants, seed=1, threads=1, **options).species
    return found["remaining" if plots > 1 else "persists"].sum() / plots


def main(species, overlap, plots="1"):
    shape = {"environments": 4, "plots": int(plots), "overlap": float(overlap)}
    given = tables(landscape("ricker", int(species), **shape))
    # Its first use imports it.
    _ = sympatry.project
    start = time.process_time()
    answer = project(given, int(plots))
    print(time.process_time() - start, memory_kilobytes() / 1024, answer)


if __name__ == "__main__":
    main(*sys.argv[1:])
