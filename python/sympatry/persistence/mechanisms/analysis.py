"""Why species coexist: invasion growth rates in a fluctuating environment, and their terms."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import one_of, real_number, whole_number
from sympatry._wording import counted, some
from sympatry.errors import InputError, Remedy
from sympatry.persistence.environments import Block, Years, recorded
from sympatry.persistence.geometry import Coordinates, checked_distance, read_coordinates
from sympatry.persistence.kernel import require_affordable
from sympatry.persistence.mechanisms.cautions import Troubles
from sympatry.persistence.mechanisms.result import Mechanisms
from sympatry.persistence.mechanisms.tables import gaps_at, growth_tables, pair_table
from sympatry.persistence.mechanisms.terms import ALL_TERMS, TERMS
from sympatry.persistence.mechanisms.work import MISSING, RESIDENTS, Trialled, Venue, run_venues
from sympatry.persistence.pooling import needs_pooling, pooled
from sympatry.runs.checkpoint import resumed_seed
from sympatry.runs.pieces import Executor, Machine
from sympatry.study.design import ALL, Key
from sympatry.study.identity import as_given
from sympatry.study.parameters import Given, yearly_parameters
from sympatry.study.reader import Fecundities
from sympatry.study.study import Study
from sympatry.tables import Source


def coexistence_mechanisms(
    alpha: Given,
    lambda_: "Fecundities | None" = None,
    traits: Source | None = None,
    model: str | None = None,
    seed: int | None = None,
    *,
    residents: str = "each",
    weights: Mapping[Any, float] | None = None,
    order: Iterable[Key] | None = None,
    plot: Key | None = None,
    pool_plots: bool | None = None,
    dispersal: float | None = None,
    coordinates: Source | None = None,
    dispersal_distance: float | None = None,
    missing: str = "skip",
    runs: int = 32,
    years: int = 4000,
    interval: float = 0.95,
    negate: bool = False,
    columns: Mapping[str, str] | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Mechanisms:
    """Finds each species' growth rate when rare, and how much of it each mechanism gives.

    The years or treatments of the tables are the environments. The residents settle in them, and
    the mean log growth of an invader too rare to affect them is split into five terms (Ellner,
    Snyder, Adler & Hooker 2019). A pair coexists when each can invade the other. Each plot is
    analysed by itself, unless `dispersal` joins them into one landscape, which adds three spatial
    terms. See docs/mechanisms.md.

    Args:
        alpha: `Parameters`, a fit of fecundity or its folder; or the α table, as a path or a
            DataFrame. With draws, each outcome is the most probable one.
        lambda_: With a table of α, the λ table.
        traits: Germination and seed survival, which may vary by year or treatment.
        model: The population model. By default the λ table's, or else "ricker".
        seed: By default a new one, which is recorded.
        residents: "each" to invade each other species alone, or "all" to invade them together.
        weights: How often each year or treatment comes; those not named never do. By default,
            all equally.
        order: Years or treatments to follow over and over, in place of chance.
        plot: The one plot to analyse. By default, each.
        pool_plots: Average each environment's parameters over its plots. By default, only if no
            plot has more than one environment, as in an experiment with wet and dry plots.
        dispersal: The share of each plot's new seeds that spreads over all of the plots. With it,
            even if it is 0, the whole landscape is invaded.
        coordinates: A table of each `plot`'s `x` and `y`.
        dispersal_distance: The ℓ of a spread that falls as exp(−distance/ℓ), in the unit of the
            coordinates. By default the spread is even.
        missing: For a species with no λ in some years: "skip" it, or give it the "mean" of its
            parameters in the others.
        runs: Independent runs, whose scatter gives the standard errors.
        years: The years of each run that are averaged, once the residents have settled.
        interval: The share of posterior draws in a band.
        negate: Reverse the sign of α, for tables in which negative is competition.
        columns: The header of the column that has each role, where it cannot be guessed.
        threads: By default, one for each core. Changes no result.
        executor: A `concurrent.futures` executor or Dask client to run on.
        checkpoint: A folder in which to keep finished work, and from which to resume.

    Returns:
        The growth rates and their terms (`table`), and the verdict on each pair (`pairs`).

    Raises:
        InputError: The input is not valid, or the work would take over an hour of processor time.

    Examples:
        Two species that differ only in the years in which they germinate:

        >>> import pandas as pd
        >>> import sympatry
        >>> alpha = pd.DataFrame(0.1, index=["a", "b"], columns=["a", "b"])
        >>> seeds = pd.Series({"a": 50, "b": 50})
        >>> traits = pd.DataFrame({"species": list("abab"), "year": [2001, 2001, 2002, 2002]})
        >>> traits = traits.assign(germination=[0.8, 0.2, 0.2, 0.8], survival=0.8)
        >>> found = sympatry.coexistence_mechanisms(alpha, seeds, traits, "beverton-holt", seed=1)
        >>> found.table[["growth", "storage"]].round(2).to_numpy().tolist()
        [[0.36, 0.36], [0.36, 0.36]]
    """
    chosen = Years.checked(weights, order)
    if dispersal is not None:
        dispersal = real_number(dispersal, "dispersal", at_least=0, at_most=1)
    # A dispersal of 0 still makes a landscape.
    distance = checked_distance(dispersal_distance, coordinates, dispersal is not None)
    interval = real_number(interval, "interval", above=0, below=1)
    # The settings by which a checkpoint is known.
    decisive: dict[str, Any] = {
        "residents": one_of(residents, "residents", RESIDENTS),
        "dispersal": dispersal,
        "dispersal_distance": distance,
        "missing": one_of(missing, "missing", MISSING),
        "runs": whole_number(runs, "runs", at_least=8, at_most=1000),
        "years": whole_number(years, "years", at_least=100, at_most=10**12),
        "order": chosen.order,
        "seed": resumed_seed(seed, checkpoint),
    }
    machine = Machine.checked(threads, executor, checkpoint)
    inputs = yearly_parameters(alpha, lambda_, traits, model=model, negate=negate, columns=columns)
    plots = list(dict.fromkeys(place.plot for place in inputs.study.places))
    located = None if coordinates is None else read_coordinates(coordinates, plots)
    given = checkpoint and as_given(inputs.study, inputs.draws)

    if pool_plots is None:
        pool_plots = plot is None and dispersal is None and needs_pooling(inputs.study)
    if pool_plots:
        inputs = pooled(inputs, [ALL] if dispersal is None else plots)
    study, draws = inputs.study, inputs.draws
    blocks = chosen.blocks(study, _chosen_plots(study, plot))
    decisive["pool_plots"] = bool(pool_plots)
    settings = decisive | {"interval": interval} | recorded(inputs, blocks)
    venues = list(_venues(study, blocks, located, settings))
    _require_feasible(venues, long_run=machine.distributed)
    settings["plots"] = sum(len(venue.block.plots) for venue in venues)

    fingerprint = [given, decisive, chosen.weights, str(plot), venues[0].positions]
    found = run_venues(venues, study, draws, machine, fingerprint)
    troubles = Troubles(settings)
    tables = [_tables(study, *each, troubles) for each in zip(venues, found, strict=True)]
    table, terms, pairs = (pd.concat(each, ignore_index=True) for each in zip(*tables, strict=True))
    result = Mechanisms(
        table=table,
        pairs=pairs,
        terms=terms,
        settings=settings,
        inputs=inputs.inputs,
        notes=inputs.notes,
        cautions=(*troubles.cautions(table, pairs), *inputs.cautions, *inputs.assumed),
    )
    if located is None:
        return result
    return located.noted_in(result, used=dispersal_distance is not None)


def _tables(
    study: Study, venue: Venue, done: Trialled, troubles: Troubles
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """A venue's growth rates, terms and pairs. What went wrong is noted in `troubles`."""
    names = [study.species[i] for i in venue.species]
    land, settings = venue.land(study), venue.settings
    troubles.note(names, land, venue.arena(study), venue.trials(), done.asked)
    gaps = gaps_at(venue, study)
    apart = settings["dispersal"] is None
    terms = TERMS if apart else ALL_TERMS
    table, long = growth_tables(names, venue.trials(), done, gaps, terms, settings["interval"])
    pairs = pair_table(names, done, gaps)
    if apart and venue.block.plots != (ALL,):
        for frame in (table, long, pairs):
            frame.insert(0, "plot", venue.block.plots[0])
    return table, long, pairs


def _chosen_plots(study: Study, plot: Key | None) -> list[Key] | None:
    if plot is None:
        return None
    plots = {str(place.plot): place.plot for place in study.places}
    if str(plot) not in plots:
        remedy = (
            "The tables have no plots, or they were pooled."
            if ALL in plots
            else f"Choose from {some(plots, 12)}."
        )
        raise InputError(f"There is no plot {plot!r}. {remedy}")
    return [plots[str(plot)]]


def _venues(
    study: Study, blocks: list[Block], located: Coordinates | None, settings: Mapping[str, Any]
) -> Iterator[Venue]:
    """Each plot by itself, or with a dispersal all of them as one, if it has two species."""
    if settings["dispersal"] is None:
        blocks = [
            replace(block, plots=(plot,), places=block.places[:, [at]])
            for block in blocks
            for at, plot in enumerate(block.plots)
        ]
    elif len(blocks) > 1:
        one, other = (f"plot {b.plots[0]} has {some(b.environments, 4)}" for b in blocks[:2])
        raise InputError(
            f"The plots of a landscape must share their years or treatments, but {one} and "
            f"{other}. If each plot keeps its treatment, set that column aside with "
            f"{Remedy(columns={'ignore': 'treatment'})}. Otherwise choose the years that they "
            f"share with {Remedy(weights=...)}."
        )
    modelled = study.modelled()
    for block in blocks:
        species = np.flatnonzero(modelled[block.places].any(axis=(0, 1)))
        spread = located is not None and settings["dispersal_distance"] is not None
        positions = located.positions_of(block.plots) if located and spread else None
        if len(species) > 1:
            yield Venue(block, species, positions, settings)


def _require_feasible(venues: list[Venue], *, long_run: bool) -> None:
    """An executor or a checkpoint shows that the user means a long run, and lifts the limit on
    the whole: it then holds for one venue with one set of parameters.
    """
    if not venues:
        raise InputError("An invasion needs two species with a λ in one plot. Check the λ table.")
    draws, plots = venues[0].settings["draws"], sum(len(venue.block.plots) for venue in venues)
    work = f"Invading {counted(plots, 'plot')}"
    remedy = f"Choose one plot with {Remedy(plot=...)}, or use fewer years, runs or species."
    require_affordable(max(venue.seconds(0) for venue in venues), work, remedy)
    if long_run:
        return
    if draws:
        work += f" in {draws:,} draws"
    seconds = sum(venue.seconds(0) + draws * venue.seconds(1) for venue in venues)
    require_affordable(seconds, work, f"{remedy} To run it all, use {Remedy(checkpoint=...)}.")
