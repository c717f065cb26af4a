"""Abundances through the coming years, and each species' chance of remaining."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sympatry._checks import one_of, real_number, whole_number
from sympatry._wording import some
from sympatry.errors import InputError, Remedy
from sympatry.persistence.environments import Years, recorded
from sympatry.persistence.geometry import checked_distance, read_coordinates
from sympatry.persistence.projection.cautions import UnmeasuredEffects, about_plots, about_runs
from sympatry.persistence.projection.futures import Futures, futures_of, tables_of
from sympatry.persistence.projection.outsets import (
    blocks_from,
    dispersion_of,
    outset_of,
    pooled_as_asked,
)
from sympatry.persistence.projection.result import Projection
from sympatry.persistence.projection.start import Start, as_table, read_start
from sympatry.persistence.projection.work import MISSING, require_feasible
from sympatry.runs.checkpoint import resumed_seed
from sympatry.runs.pieces import Executor, Machine
from sympatry.study.design import ALL, Key
from sympatry.study.identity import as_given
from sympatry.study.parameters import Given, Parameters, YearlyParameters, parameters
from sympatry.study.reader import Fecundities
from sympatry.tables import Source

if TYPE_CHECKING:
    from sympatry.lotka_volterra.forecast import Forecast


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
    interval = real_number(interval, "interval", above=0, below=1)
    # The settings on which the runs depend, besides the parameters and the counts.
    decisive: dict[str, Any] = {
        "years": whole_number(years, "years", at_least=1, at_most=10**12),
        "area": real_number(area, "area", at_least=1e-12, at_most=1e12),
        "dispersal": real_number(dispersal, "dispersal", at_least=0, at_most=1),
        "dispersal_distance": checked_distance(dispersal_distance, coordinates, dispersal),
        "noise": bool(noise),
        "missing": one_of(missing, "missing", MISSING),
        "runs": whole_number(runs, "runs", at_least=1),
        "order": chosen.order,
        "seed": resumed_seed(seed, checkpoint),
    }
    machine = Machine.checked(threads, executor, checkpoint)
    inputs = read.joined(None, as_table(abundances), None, skip_unlisted=False)
    counts = inputs.start
    assert counts is not None
    given = None if checkpoint is None else _as_given(inputs)
    dispersion, phi_used = dispersion_of(inputs, phi, noise=bool(noise))
    inputs, decisive["pool_plots"] = pooled_as_asked(inputs, counts, pool_plots)
    study, count = inputs.study, read_start(counts, inputs.study, start)
    blocks = blocks_from(study, chosen, count, joined=decisive["dispersal"] > 0)
    plots = [place.plot for place in study.places]
    located = None if coordinates is None else read_coordinates(coordinates, plots)

    settings = decisive | {"interval": interval, "phi": phi_used} | recorded(inputs, blocks)
    settings |= {"start": None if count.year == ALL else count.year}
    settings |= {"distance_unit": located and located.unit}
    outsets = [outset_of(study, block, count, located, dispersion, settings) for block in blocks]
    require_feasible(outsets, long_run=machine.distributed)
    asked = [decisive, chosen.weights, dispersion]
    starts = [[each.start, each.land.positions, each.block.climate.first] for each in outsets]
    found = list(futures_of(inputs, outsets, machine, [given, asked, starts]))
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


def _as_given(inputs: YearlyParameters) -> object:
    """What a checkpoint knows the parameters by."""
    seed_rates = [[draw.germination, draw.survival] for draw in inputs.draws]
    return [as_given(inputs.study, inputs.draws), seed_rates]


def _projection(inputs: YearlyParameters, count: Start, found: Sequence[Futures]) -> Projection:
    study = inputs.study
    settings = {**found[0].outset.settings, "runs": max(each.outset.runs for each in found)}
    species, abundance = tables_of(study, found)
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
        notes=(*inputs.notes, *about_plots(study, blocks, count)),
        cautions=(*count.cautions, *cautions, *inputs.cautions, *inputs.assumed),
    )
