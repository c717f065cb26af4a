"""Abundances through the coming years, and each species' chance of remaining."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import chosen_seed, one_of, real_number, thread_count, whole_number
from sympatry._wording import counted, some
from sympatry.errors import InputError, Remedy
from sympatry.models import model_named
from sympatry.persistence.environments import Block, Years, recorded
from sympatry.persistence.kernel import require_affordable, seconds_a_year
from sympatry.persistence.pooling import needs_pooling, pooled
from sympatry.persistence.projection import futures
from sympatry.persistence.projection.futures import (
    MISSING,
    Futures,
    run_block,
    runs_for_each_draw,
    summarise,
)
from sympatry.persistence.projection.result import Projection
from sympatry.persistence.projection.start import Start, read_start
from sympatry.persistence.unbounded import REMEDY, causes
from sympatry.results.cautions import grave
from sympatry.runs.progress import progress
from sympatry.study.design import ALL, Key
from sympatry.study.parameters import Given, YearlyParameters, yearly_parameters
from sympatry.study.reader import Fecundities
from sympatry.study.records import Records
from sympatry.study.study import Study
from sympatry.tables import Source

# The abundances and α that are held at once: 1 GB, and as much again while they are joined.
_MOST_VALUES = 125_000_000


def project(
    alpha: Given,
    lambda_: "Fecundities | None" = None,
    traits: Source | None = None,
    abundances: "Fecundities | None" = None,
    *,
    years: int = 50,
    start: Key | None = None,
    area: float = 1.0,
    dispersal: float = 0.0,
    noise: bool = False,
    weights: Mapping[Any, float] | None = None,
    order: Iterable[Key] | None = None,
    pool_plots: bool | None = None,
    missing: str = "mean",
    runs: int = 500,
    interval: float = 0.9,
    model: str | None = None,
    negate: bool = False,
    columns: Mapping[str, str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Projection:
    """Runs the seed-bank model forwards from counted plants.

    The years or treatments of the tables are the environments, and each coming year is one of
    them. Bands span the runs, which differ in their years and, if there are posterior draws, in
    their parameters. See docs/persistence.md.

    Args:
        alpha: `Parameters`, a fit or its folder; or the α table, as a path or a DataFrame.
        lambda_: With an α table, the λ table.
        traits: Germination and seed survival, which may vary by year or treatment.
        abundances: The plants of each species, and plot if any: a table, or a Series by name.
        years: How far ahead to go.
        start: The year or treatment of the count to start from. By default, the latest.
        area: The area that the counts refer to, in units of the neighbourhood in which α was
            measured. The default takes them to be plants in one neighbourhood.
        dispersal: The share of each plot's new seeds that is spread evenly over all the plots.
        noise: Make each year's seeds a Poisson count, so that species can die out by chance.
        weights: How often each year or treatment comes; those not named never do. By default,
            all equally.
        order: Years or treatments to follow over and over, from the year of the count on.
        pool_plots: Average each environment's parameters over its plots. By default, only if the
            counts have no plots and no plot has more than one environment.
        missing: In a year in which it has no λ, a species takes the "mean" of its parameters in
            the others, or is "sterile".
        runs: The runs of each plot, shared among the draws.
        interval: The share of runs in a band.
        model: The population model. By default the λ table's, or else "ricker".
        negate: Reverse the sign of α, for tables in which negative is competition.
        columns: The header of the column that has each role, where it cannot be guessed.
        seed: By default a new one, which is recorded.
        threads: By default, one for each core. Changes no result.

    Returns:
        Each species' chance of remaining (`species`), and its plants by year (`abundance`).

    Raises:
        InputError: The input is not valid, or the work would take over an hour of processor time.

    Examples:
        >>> import pandas as pd
        >>> import sympatry
        >>> alpha = pd.DataFrame(0.1, index=["a", "b"], columns=["a", "b"])
        >>> seeds, plants = pd.Series({"a": 50, "b": 20}), pd.Series({"a": 1, "b": 100})
        >>> traits = pd.DataFrame({"species": ["a", "b"], "germination": 0.8, "survival": 0.3})
        >>> future = sympatry.project(alpha, seeds, traits, plants, model="beverton-holt")
        >>> future.species["remaining"].tolist()
        [1.0, 0.0]
    """
    chosen = Years.checked(weights, order)
    settings: dict[str, Any] = {
        "years": whole_number(years, "years", at_least=1, at_most=10**12),
        "area": real_number(area, "area", at_least=1e-12, at_most=1e12),
        "dispersal": real_number(dispersal, "dispersal", at_least=0, at_most=1),
        "noise": bool(noise),
        "missing": one_of(missing, "missing", MISSING),
        "runs": whole_number(runs, "runs", at_least=1),
        "interval": real_number(interval, "interval", above=0, below=1),
        "order": chosen.order,
        "seed": chosen_seed(seed),
    }
    threads = thread_count(threads)
    options: dict[str, Any] = {"model": model, "negate": negate, "columns": columns}
    inputs = yearly_parameters(alpha, lambda_, traits, start=_counts(abundances), **options)
    settings["negate"] = inputs.tables.conventions.negate
    counts = inputs.start
    assert counts is not None
    inputs, settings["pool_plots"] = _pooled_as_asked(inputs, counts, pool_plots)
    return _projection(inputs, read_start(counts, inputs.study, start), chosen, settings, threads)


def _projection(
    inputs: YearlyParameters, count: Start, years: Years, settings: dict[str, Any], threads: int
) -> Projection:
    blocks = _blocks(inputs.study, years, count, joined=settings["dispersal"] > 0)
    settings |= {"model": inputs.study.model, **recorded(blocks)}
    settings |= {"draws": len(inputs.draws), "start": None if count.year == ALL else count.year}
    _require_feasible(inputs.study, blocks, settings)
    found = _run(inputs, blocks, count, settings, threads)
    settings["runs"] = max(each.plants.shape[1] for each in found)
    species, abundance = _tables(inputs.study, blocks, found, settings)
    return Projection(
        species=species,
        abundance=abundance,
        settings=settings,
        inputs=inputs.inputs,
        notes=(*inputs.notes, *_notes(inputs.study, blocks, count)),
        cautions=(*_cautions(found, species, count, settings), *inputs.cautions, *inputs.assumed),
    )


def _counts(abundances: "Fecundities | None") -> Source:
    if abundances is None:
        raise InputError(f"A projection needs plants to start from. Give {Remedy(abundances=...)}.")
    if isinstance(abundances, pd.Series):
        named = abundances if abundances.index.nlevels > 1 else abundances.rename_axis("species")
        return named.rename("abundance").reset_index()
    return abundances


def _pooled_as_asked(
    inputs: YearlyParameters, counts: Records, asked: bool | None
) -> tuple[YearlyParameters, bool]:
    by_plot = counts.has("plot")
    if asked is None:
        asked = not by_plot and needs_pooling(inputs.study)
    if not asked:
        return inputs, False
    plots = dict.fromkeys(place.plot for place in inputs.study.places)
    return pooled(inputs, list(plots) if by_plot else [ALL]), True


def _blocks(study: Study, years: Years, count: Start, *, joined: bool) -> list[Block]:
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


def _all_runs(block: Block, settings: Mapping[str, Any]) -> int:
    return runs_for_each_draw(block, settings) * max(int(settings["draws"]), 1)


def _require_feasible(study: Study, blocks: Sequence[Block], settings: Mapping[str, Any]) -> None:
    n, years, noise = len(study.species), settings["years"], settings["noise"]
    runs = sum(len(block.plots) * _all_runs(block, settings) for block in blocks)
    work = f"Projecting {counted(runs, 'run')} of a plot for {counted(years, 'year')}"
    remedy = "Use fewer years, runs, plots or draws."
    year = seconds_a_year(n, linear=model_named(study.model).linear, noise=noise)
    require_affordable(
        runs * (years + (0 if noise else 4 * blocks[0].first_test)) * year, work, remedy
    )
    values = runs * len(futures.reported_years(years)) * n
    if (values := values + sum(block.places.size for block in blocks) * n * n) > _MOST_VALUES:
        raise InputError(
            f"{work} would hold {values * 8e-9:,.1f} GB of numbers, and the limit is "
            f"{_MOST_VALUES * 8e-9:g} GB. {remedy}"
        )


def _run(
    inputs: YearlyParameters,
    blocks: Sequence[Block],
    count: Start,
    settings: Mapping[str, Any],
    threads: int,
) -> list[Futures]:
    empty, joined = np.zeros(len(inputs.study.species)), settings["dispersal"] > 0
    total = sum(_all_runs(b, settings) * (1 if joined else len(b.plots)) for b in blocks)
    found = []
    with progress("Projecting", total) as advance:
        for block in blocks:
            start = np.array([count.plants.get(plot, empty) for plot in block.plots])
            found.append(
                run_block(inputs.study, inputs.draws, block, start, settings, threads, advance)
            )
    return found


def _tables(
    study: Study, blocks: Sequence[Block], found: Sequence[Futures], settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    tables = []
    for block, each in zip(blocks, found, strict=True):
        for at, plot in enumerate(block.plots):
            tables.append(summarise(each, at, study.species, settings))
            for table in tables[-1]:
                table.insert(0, "plot", plot)
    species, abundance = (pd.concat(part, ignore_index=True) for part in zip(*tables, strict=True))
    if isinstance(settings["start"], int):
        abundance["year"] += settings["start"]
    return species, abundance


def _notes(study: Study, blocks: Sequence[Block], count: Start) -> Iterator[str]:
    projected = dict.fromkeys(plot for block in blocks for plot in block.plots)
    every = dict.fromkeys(place.plot for place in study.places)
    if left := [plot for plot in every if plot not in projected]:
        yield f"Left out plots {some(left)}, which have no count or none of the environments."
    if empty := [plot for plot in projected if plot not in count.plants]:
        yield f"Plots {some(empty)} have no count, and start empty."


def _cautions(
    found: Sequence[Futures], species: pd.DataFrame, count: Start, settings: Mapping[str, Any]
) -> Iterator[str]:
    if escapes := [escape for each in found for escape in each.escapes]:
        ended = [np.isnan(each.plants[:, :, -1, 0]) | each.later for each in found]
        share = np.concatenate([flags.ravel() for flags in ended]).mean()
        text = (
            f"{100 * share:.3g}% of the runs grow without bound{causes(escapes)} Bands and chances "
            f"leave a run out from then on. {REMEDY}"
        )
        yield grave(text) if share > 0.1 else text
    if (excess := max(_excess(each, settings["area"]) for each in found)) > 10:
        yield grave(
            f"The counts are up to {excess:,.0f} times what the model lets a plot hold. They must "
            "refer to the neighbourhood in which α was measured. If they are for a larger area, "
            f"give it in neighbourhoods with {Remedy(area=...)}."
        )
    if settings["dispersal"] and len(found[0].start) == 1:
        yield "Dispersal changes nothing, since there is no second plot to exchange seeds with."
    named = species.groupby("outcome")["species"].unique()
    if futures.GAPS in named:
        effect = {
            "mean": "took their mean parameters in those, which narrows the bands. If they failed "
            f"then, use {Remedy(missing='sterile')}.",
            "sterile": "set no seed in those. If they were only not measured, use "
            f"{Remedy(missing='mean')}.",
        }[settings["missing"]]
        yield f"Species with no λ in some years ({some(named[futures.GAPS])}) {effect}"
    if unfitted := [*named.get(futures.UNFITTED, ()), *count.strangers]:
        yield (
            f"Species that were counted where they have no λ are left out there, and crowd no "
            f"other ({some(unfitted)}). Add their λ and α to project them."
        )


def _excess(found: Futures, area: float) -> float:
    """The most by which a plot's plants outnumber its species' equilibria alone, added up."""
    capacity, fitted = found.land.capacity(), found.land.modelled.any(axis=0)
    held = np.nansum(capacity, axis=1) * area
    plants = (found.start * (fitted & ~np.isnan(capacity))).sum(axis=1)
    return float(np.max(plants[held > 0] / held[held > 0], initial=0))
