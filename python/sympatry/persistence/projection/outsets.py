"""From the parameters and the counts to the plots that are projected, and what they start from."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sympatry._checks import Floats, real_number
from sympatry._wording import some
from sympatry.errors import InputError, Remedy
from sympatry.persistence.environments import Block, Years
from sympatry.persistence.geometry import Coordinates
from sympatry.persistence.landscape import landscape_of
from sympatry.persistence.pooling import needs_pooling, pooled
from sympatry.persistence.projection.start import Start
from sympatry.persistence.projection.work import Outset
from sympatry.study.design import ALL
from sympatry.study.parameters import YearlyParameters
from sympatry.study.records import Records
from sympatry.study.study import Study


def pooled_as_asked(
    inputs: YearlyParameters, counts: Records, asked: bool | None
) -> tuple[YearlyParameters, bool]:
    """The parameters to use, and whether they were pooled over plots."""
    by_plot = counts.has("plot")
    if asked is None:
        asked = not by_plot and needs_pooling(inputs.study)
    if not asked:
        return inputs, False
    plots = dict.fromkeys(place.plot for place in inputs.study.places)
    return pooled(inputs, list(plots) if by_plot else [ALL]), True


def blocks_from(study: Study, years: Years, count: Start, *, joined: bool) -> list[Block]:
    """The plots to project. Those that were not counted take part only if seeds can reach them."""
    blocks = years.blocks(study, None if joined else list(count.plants))
    if joined and len(blocks) > 1:
        one, other = (f"plot {b.plots[0]} has {some(b.environments, 4)}" for b in blocks[:2])
        raise InputError(
            f"Plots that exchange seeds must share their environments, but {one} and {other}. "
            f"Choose environments that they share with {Remedy(weights=...)}, give every plot all "
            f"of them with {Remedy(pool_plots=True)}, or drop the treatment column if each plot "
            "keeps its treatment."
        )
    return [_from_its_year(block, count) for block in blocks]


def _from_its_year(block: Block, count: Start) -> Block:
    """The counted plants set seed under the parameters of their own year, if those are known."""
    under = {count.environments[plot] for plot in block.plots if plot in count.environments}
    known = [str(key) for each in under for key in each if key != ALL]
    fits = [e for e, each in enumerate(block.environments) if all(map(each.answers_to, known))]
    if block.climate.order or len(fits) != 1:
        return block
    return replace(block, climate=replace(block.climate, first=fits[0]))


def dispersion_of(
    inputs: YearlyParameters, phi: float | None, *, noise: bool
) -> tuple[Floats | None, object]:
    """Each species' φ, and the setting that records it: one number, one by name, or None."""
    if not noise:
        if phi is not None:
            raise InputError(
                f"φ matters only where seeds are left to chance: {Remedy(noise=True)}."
            )
        return None, None
    if phi == math.inf:
        return None, "poisson"
    if phi is not None:
        size = real_number(phi, "phi", at_least=1e-9)
        return np.full(len(inputs.study.species), size), size
    fitted = inputs.dispersion
    known = {
        name: size
        for name, size in zip(inputs.study.species, fitted.tolist(), strict=True)
        if not math.isnan(size)
    }
    if wrong := [name for name, size in known.items() if size < 1e-9]:
        raise InputError(
            f"The λ table's phi must be above 0, and is not for {some(wrong)}. Correct it, or give "
            f"one for all species with {Remedy(phi=...)}."
        )
    if not known:
        return None, None
    finite = {name: size for name, size in known.items() if math.isfinite(size)}
    return np.where(np.isnan(fitted), np.inf, fitted), finite or "poisson"


def outset_of(
    study: Study,
    block: Block,
    count: Start,
    located: Coordinates | None,
    dispersion: Floats | None,
    settings: Mapping[str, Any],
) -> Outset:
    """What the runs of one block start from."""
    land = landscape_of(study, block.places)
    if located is not None:
        land = replace(land, positions=located.positions_of(block.plots))
    empty = np.zeros(len(study.species))
    start = np.array([count.plants.get(plot, empty) for plot in block.plots])
    return Outset(block, land, start, dispersion, settings)
