"""Abundances through the coming years, and each species' chance of remaining."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sympatry._checks import Floats, one_of, real_number, whole_number
from sympatry._wording import some
from sympatry.errors import InputError, Remedy
from sympatry.persistence.environments import Block, Years, recorded
from sympatry.persistence.geometry import Coordinates, checked_distance, read_coordinates
from sympatry.persistence.landscape import landscape_of
from sympatry.persistence.pooling import needs_pooling, pooled
from sympatry.persistence.projection.cautions import UnmeasuredEffects, about_runs
from sympatry.persistence.projection.futures import Futures, summarise
from sympatry.persistence.projection.result import Projection
from sympatry.persistence.projection.start import Start, read_start
from sympatry.persistence.projection.work import (
    MISSING,
    Outset,
    pieces_of,
    precision_for,
    require_feasible,
    run_piece,
)
from sympatry.runs.checkpoint import resumed_seed
from sympatry.runs.pieces import Executor, Machine, run_jobs
from sympatry.study.design import ALL, Key
from sympatry.study.identity import as_given
from sympatry.study.parameters import Given, Parameters, YearlyParameters, parameters
from sympatry.study.reader import Fecundities
from sympatry.study.records import Records
from sympatry.study.study import Study
from sympatry.tables import Source

if TYPE_CHECKING:
    from sympatry.lotka_volterra.forecast import Forecast

# The settings on which the runs depend, besides the parameters and the counts.
_DECISIVE = (
    "years",
    "area",
    "dispersal",
    "dispersal_distance",
    "noise",
    "missing",
    "runs",
    "order",
    "pool_plots",
    "seed",
)


def project(
    alpha: Given,
    lambda_: "Fecundities | None" = None,
    traits: Source | None = None,
    abundances: "Fecundities | None" = None,
    *,
    years: int = 50,
    time: float | None = None,
    start: Key | None = None,
    area: float = 1.0,
    dispersal: float = 0.0,
    coordinates: Source | None = None,
    dispersal_distance: float | None = None,
    noise: bool = False,
    phi: float | None = None,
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
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> "Projection | Forecast":
    """Runs the seed-bank model forwards from counted plants.

    The years or treatments of the tables are the environments, and each coming year is one of
    them. Bands span the runs, which differ in their years and, if there are posterior draws, in
    their parameters. See docs/persistence.md.

    A fit of interactions, or a matrix with growth rates, is a flow instead. Its forecast takes
    only `time`, `interval` and `threads`: see docs/interactions.md.

    Args:
        alpha: `Parameters`, a fit or its folder; or the α table, as a path or a DataFrame.
        lambda_: With an α table, the λ table.
        traits: Germination and seed survival, which may vary by year or treatment.
        abundances: The plants of each species, and plot if any: a table, or a Series by name.
        years: How far ahead to go.
        time: For a flow, how far to go in the unit of its growth rates. By default, `years`.
        start: The year or treatment of the count to start from. By default, the latest.
        area: The area that the counts refer to, in units of the neighbourhood in which α was
            measured. The default takes them to be plants in one neighbourhood.
        dispersal: The share of each plot's new seeds that is spread over all the plots.
        coordinates: A table of plot, x and y, or of plot, longitude and latitude.
        dispersal_distance: ℓ, in the unit of the coordinates (metres, for degrees). Seeds land in
            a plot in proportion to exp(−distance/ℓ). By default they spread evenly.
        noise: Let whole seeds germinate, survive and be set by chance, so that species can die out.
        phi: With noise, the size φ of each plant's negative binomial seeds; infinite for Poisson.
            By default the fit's for each species, or else Poisson.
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
        executor: A `concurrent.futures` executor or a Dask client, to share out the runs.
        checkpoint: A folder that keeps finished runs, from which the same call resumes.

    Returns:
        Each species' chance of remaining (`species`), and its plants by year (`abundance`).
        For a flow, its chance of surviving and its abundance through time.

    Raises:
        InputError: The input is not valid, or the work would take over an hour of processor time
            without an executor or a checkpoint.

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
    if abundances is None:
        raise InputError(f"A projection needs plants to start from. Give {Remedy(abundances=...)}.")
    read = parameters(alpha, lambda_, traits, model, negate=negate, columns=columns)
    if not isinstance(read, YearlyParameters):
        yearly = {
            "start": start,
            "area": None if area == 1 else area,
            "dispersal": dispersal or None,
            "coordinates": coordinates,
            "dispersal_distance": dispersal_distance,
            "noise": noise or None,
            "phi": phi,
            "weights": weights,
            "order": order,
            "pool_plots": pool_plots,
            "executor": executor,
            "checkpoint": checkpoint,
        }
        return _forecast(
            read, abundances, years if time is None else time, interval, threads, yearly
        )
    if time is not None:
        raise InputError(
            f"Annual plants go on by whole years. Give those with {Remedy(years=...)}."
        )

    chosen = Years.checked(weights, order)
    settings: dict[str, Any] = {
        "years": whole_number(years, "years", at_least=1, at_most=10**12),
        "area": real_number(area, "area", at_least=1e-12, at_most=1e12),
        "dispersal": real_number(dispersal, "dispersal", at_least=0, at_most=1),
        "dispersal_distance": checked_distance(dispersal_distance, coordinates, dispersal),
        "noise": bool(noise),
        "missing": one_of(missing, "missing", MISSING),
        "runs": whole_number(runs, "runs", at_least=1),
        "interval": real_number(interval, "interval", above=0, below=1),
        "order": chosen.order,
        "seed": resumed_seed(seed, checkpoint),
    }
    machine = Machine.checked(threads, executor, checkpoint)
    inputs = read.joined(None, _counts(abundances), None, skip_unlisted=False)
    counts = inputs.start
    assert counts is not None
    given = None if checkpoint is None else _as_given(inputs)
    dispersion, settings["phi"] = _dispersion(inputs, phi, noise=bool(noise))
    inputs, settings["pool_plots"] = _pooled_as_asked(inputs, counts, pool_plots)
    study, count = inputs.study, read_start(counts, inputs.study, start)
    blocks = _blocks(study, chosen, count, joined=settings["dispersal"] > 0)
    plots = [place.plot for place in study.places]
    located = None if coordinates is None else read_coordinates(coordinates, plots)

    settings |= {"model": study.model, "negate": inputs.tables.conventions.negate}
    settings |= {"zero_gaps": study.zero_gaps, "draws": len(inputs.draws), **recorded(blocks)}
    settings |= {"start": None if count.year == ALL else count.year}
    settings |= {"distance_unit": located and located.unit}
    outsets = [_outset(study, block, count, located, dispersion, settings) for block in blocks]
    require_feasible(outsets, long_run=machine.distributed)
    asked = [{name: settings[name] for name in _DECISIVE}, chosen.weights, dispersion]
    starts = [[each.start, each.land.positions, each.block.climate.first] for each in outsets]
    found = _run(inputs, outsets, machine, [given, asked, starts])
    result = _projection(inputs, count, found)
    return located.noted_in(result, used=dispersal_distance is not None) if located else result


def _forecast(
    flow: Parameters,
    abundances: Fecundities,
    time: float,
    interval: float,
    threads: int | None,
    yearly: Mapping[str, object],
) -> "Forecast":
    """`yearly` are the options that a flow cannot take; None where they were not given."""
    from sympatry.lotka_volterra.forecast import forecast

    if "model" in flow.settings:
        raise InputError(
            "These growth rates came from a yearly map, which they do not fully describe. Give "
            f"its fit, or its α with {Remedy(lambda_=...)}."
        )
    if unused := [Remedy(**{name: ...}) for name, value in yearly.items() if value is not None]:
        raise InputError(
            "These parameters are those of a Lotka–Volterra flow, with no seeds, plots or kinds "
            f"of year. Leave out {some(option.for_command() for option in unused)}."
        )
    return forecast(flow, abundances, time=time, interval=interval, threads=threads)


def _counts(abundances: Fecundities) -> Source:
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


def _as_given(inputs: YearlyParameters) -> object:
    """What a checkpoint knows the parameters by."""
    seed_rates = [[draw.germination, draw.survival] for draw in inputs.draws]
    return [as_given(inputs.study, inputs.draws), seed_rates]


def _dispersion(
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


def _outset(
    study: Study,
    block: Block,
    count: Start,
    located: Coordinates | None,
    dispersion: Floats | None,
    settings: Mapping[str, Any],
) -> Outset:
    land = landscape_of(study, block.places)
    if located is not None:
        land = replace(land, positions=located.positions_of(block.plots))
    empty = np.zeros(len(study.species))
    start = np.array([count.plants.get(plot, empty) for plot in block.plots])
    return Outset(block, land, start, dispersion, settings)


def _run(
    inputs: YearlyParameters, outsets: Sequence[Outset], machine: Machine, fingerprint: object
) -> list[Futures]:
    studies, precision = inputs.draws or [inputs.study], precision_for(outsets)
    jobs = [list(pieces_of(outset, studies, precision)) for outset in outsets]
    run = partial(run_piece, machine.piece_threads)
    done = run_jobs(run, jobs, machine, label="Projecting", fingerprint=fingerprint)
    return [
        Futures.gathered(outset, pieces, inputs.study.species)
        for outset, pieces in zip(outsets, done, strict=True)
    ]


def _projection(inputs: YearlyParameters, count: Start, found: Sequence[Futures]) -> Projection:
    study = inputs.study
    settings = {**found[0].outset.settings, "runs": max(each.outset.runs for each in found)}
    species, abundance = _tables(study, found)
    if isinstance(settings["start"], int):
        abundance["year"] += settings["start"]
    cautions = list(about_runs(found, species, count, settings))
    if (gaps := UnmeasuredEffects(study, found)).any():
        species["unmeasured"] = gaps.neighbours(species)
        cautions.append(gaps.caution(species))
    blocks = [each.outset.block for each in found]
    return Projection(
        species=species,
        abundance=abundance,
        settings=settings,
        inputs=inputs.inputs,
        notes=(*inputs.notes, *_notes(study, blocks, count)),
        cautions=(*count.cautions, *cautions, *inputs.cautions, *inputs.assumed),
    )


def _tables(study: Study, found: Sequence[Futures]) -> tuple[pd.DataFrame, pd.DataFrame]:
    tables = []
    for futures in found:
        for at, plot in enumerate(futures.outset.block.plots):
            tables.append(summarise(futures, at, study.species))
            for table in tables[-1]:
                table.insert(0, "plot", plot)
    species, abundance = (pd.concat(part, ignore_index=True) for part in zip(*tables, strict=True))
    return species, abundance


def _notes(study: Study, blocks: Sequence[Block], count: Start) -> Iterator[str]:
    projected = dict.fromkeys(plot for block in blocks for plot in block.plots)
    every = dict.fromkeys(place.plot for place in study.places)
    if left := [plot for plot in every if plot not in projected]:
        yield f"Left out plots {some(left)}, which have no count or none of the environments."
    if empty := [plot for plot in projected if plot not in count.plants]:
        yield f"Plots {some(empty)} have no count, and start empty."
