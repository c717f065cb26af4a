"""Coexistence–area curves from α, λ and seed rates."""

import os
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sympatry._checks import chosen_seed, real_number, whole_number
from sympatry.coexistence.area_result import CoexistenceArea
from sympatry.coexistence.plan import Request
from sympatry.coexistence.rules import rule_named
from sympatry.coexistence.stages import analyse
from sympatry.community.kernel import checked_tolerance
from sympatry.errors import InputError, Remedy
from sympatry.persistence.geometry import checked_distance, read_coordinates
from sympatry.runs.pieces import Executor, Machine
from sympatry.study.fits import ParameterFit
from sympatry.study.parameters import Given, Parameters, yearly_parameters
from sympatry.study.reader import Fecundities
from sympatry.tables import Source

_Pair = TypeVar("_Pair")

_MOST_REPLICATES = 10_000


def coexistence_area(
    alpha: Given,
    lambda_: "Fecundities | None" = None,
    traits: Source | None = None,
    abundances: Source | None = None,
    *,
    rule: str = "any",
    dispersal: float | Sequence[float] = 0,
    coordinates: Source | None = None,
    dispersal_distance: float | None = None,
    nested: bool = False,
    causes: bool = False,
    published: bool = False,
    negate: bool = False,
    tolerance: float = 0,
    model: str | None = None,
    plot_area: float | None = None,
    area_unit: str = "m²",
    skip_unlisted: bool = False,
    communities: bool = True,
    stability: bool | None = None,
    compare: "Given | tuple[Source, Fecundities] | None" = None,
    compare_rule: str | None = None,
    labels: tuple[str, str] | None = None,
    nulls: bool = False,
    seed_rates: bool = False,
    replicates: int = 100,
    interval: float = 0.95,
    columns: Mapping[str, str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> CoexistenceArea:
    """Finds which species are in feasible, stable or persistent sets, and how many, against area.

    Follows García-Callejas, Bartomeus & Godoy (2021). With germination g and seed survival s,
    seeds follow N' = (1−g)s·N + g·N·λ·exp(−Σ α·g·N), so the germinants x = g·N of a set of
    species are at equilibrium where A·x = r, with r = log λ − log((1 − (1−g)s) / g). Every subset
    of a plot's species is tried, or in a large plot searched, and richness is averaged over all
    combinations of plots.

    Tables are paths or DataFrames. Their year, treatment, site and plot columns are optional. With
    draws, as from a fit, the curve and its rise have a posterior band.

    Args:
        alpha: `Parameters`, a fit of fecundity or its folder. Or the effect of each neighbour on
            each focal species, long or square, where positive is competition.
        lambda_: With a table of α: each species' seeds per plant without neighbours; a Series will
            do. A species is modelled where it has one.
        traits: Each species' germination rate and seed survival. By default those in the λ table,
            or else no seed bank.
        abundances: Counts of individuals, for the observed curve.
        rule: A species counts in a plot when it is in `"any"` community or is dominant; in the
            `"largest"` community; in a `"stable"` one or stable alone; in a `"saturated"` set; or
            when it is `"persistent"` in runs of the model.
        dispersal: Under `"persistent"`, the share of each plot's new seeds that is spread over the
            plots of a combination. Of several values the first is that of the main curve, and
            `dispersal_curves` has them all.
        coordinates: A table of each `plot`'s `x` and `y`.
        dispersal_distance: The ℓ of a spread that falls as exp(−distance/ℓ), in the unit of the
            coordinates. By default the spread is even.
        nested: Grow the area from each plot to its nearest neighbours, in place of averaging all
            combinations of plots. Needs `coordinates`.
        causes: Under `"persistent"`, split the curve's rise among the species pool, λ, α, priority
            and dispersal.
        published: Follow the authors' tables: add the seed-bank term to log λ instead of
            subtracting it, and do not count dominants.
        negate: Reverse the sign of α, for tables in which negative is competition.
        tolerance: Count no subset as feasible if changing each input by this share could undo it.
        model: `"ricker"`; `"beverton_holt"`, for which r = λg / (1 − (1−g)s) − 1; or, to simulate,
            `"law_watkinson"`. By default the λ table's `model` column, or failing that Ricker.
        plot_area: The area of one plot. By default area is measured in plots.
        area_unit: The unit of `plot_area`, for labels.
        skip_unlisted: Leave out the plot-years for which the λ table has no row. By default
            every plot counts as area in every year.
        communities: Whether to count and list communities. Without them, the census under the
            rule `"any"` stops as soon as the roles are certain.
        stability: Whether to judge the local stability of every feasible set, from the seed-bank
            map's Jacobian. By default, when communities are counted and it is quick.
        compare: A second set of parameters for the same plots: a fit, or α and λ tables.
        compare_rule: The rule for the second set; by default `rule`, so like meets like. Without
            `compare`, two rules are compared on the one set.
        labels: What to call the two sets.
        nulls: Rerun the analysis with each plot-year's known α shuffled: all of them, and the
            interspecific ones only.
        seed_rates: Rerun it with g, s or both shifted by ±1 standard deviation across species,
            and uniformly within that.
        replicates: How many times to run each null model and each uniform shift.
        interval: The share of draws or replicates that a band holds.
        columns: Headers by role, such as `{"plot": "Site"}`, where they are not recognised. A role
            such as `"traits.species"` applies to one table only.
        seed: The seed for shuffles, shifts and starts. By default a new one, which is recorded.
        threads: How many threads to use; by default every core. Changes no result.
        executor: A `concurrent.futures` executor or Dask client for the census and replicates.
        checkpoint: A folder in which to keep finished work, and from which to resume.

    Returns:
        The curves, roles and communities, and whatever else was asked for.

    Raises:
        InputError: If a table or an option is wrong, or the work would take too long.

    Examples:
        Each of these two limits the other more than itself. Both are in a feasible set, but only
        one persists.

        >>> import pandas as pd
        >>> from sympatry import coexistence_area
        >>> alpha = pd.DataFrame([[0.1, 0.2], [0.2, 0.1]], ["a", "b"], ["a", "b"])
        >>> seeds = pd.Series({"a": 4, "b": 4})
        >>> curve = coexistence_area(alpha, seeds, rule="persistent", seed=1).curve
        >>> curve[["feasible", "coexisting"]].round(6).to_dict("records")
        [{'feasible': 2.0, 'coexisting': 1.0}]
    """
    dispersals = _dispersals(dispersal)
    if nested and coordinates is None:
        raise InputError(
            "A nested curve needs the positions of the plots. Give a table of plot, x and y with "
            f"{Remedy(coordinates=...)}."
        )
    request = Request(
        rule=rule_named(rule),
        compare_rule=None if compare_rule is None else rule_named(compare_rule, "compare_rule"),
        dispersals=dispersals,
        dispersal_distance=checked_distance(dispersal_distance, coordinates, max(dispersals)),
        nested=bool(nested),
        causes=bool(causes),
        tolerance=checked_tolerance(tolerance),
        plot_area=1.0
        if plot_area is None
        else real_number(plot_area, "plot_area", above=0, below=1e100),
        area_unit="plots" if plot_area is None else str(area_unit),
        communities=bool(communities),
        stability=stability,
        labels=_two(labels, "labels", "a name for each set of parameters"),
        nulls=bool(nulls),
        seed_rates=bool(seed_rates),
        replicates=whole_number(replicates, "replicates", at_least=1, at_most=_MOST_REPLICATES),
        interval=real_number(interval, "interval", above=0, below=1),
        seed=None if seed is None else chosen_seed(seed),
    )
    machine = Machine.checked(threads, executor, checkpoint)
    given = yearly_parameters(
        alpha,
        lambda_,
        traits,
        abundances=abundances,
        compared=_second_set(compare),
        skip_unlisted=bool(skip_unlisted),
        model=model,
        published=published,
        negate=negate,
        columns=columns,
    )
    plots = [place.plot for place in given.study.places]
    located = None if coordinates is None else read_coordinates(coordinates, plots)
    if located is not None and (nested or request.dispersal_distance is not None):
        request = replace(request, positions=located.positions_of(plots))
    result = analyse(given, request, machine)
    if located is not None:
        result = located.noted_in(result, used=nested or dispersal_distance is not None)
    read = {
        "skip_unlisted": bool(skip_unlisted),
        "negate": given.tables.conventions.negate,
        "columns": dict(given.reader.columns),
        "distance_unit": located and located.unit,
    }
    return replace(result, settings=result.settings | read)


def _dispersals(given: object) -> tuple[float, ...]:
    several = isinstance(given, Sized) and not isinstance(given, str | set | Mapping)
    values = np.array(given, dtype=object).reshape(-1).tolist() if several else [given]
    shares = [real_number(value, "dispersal", at_least=0, at_most=1) for value in values]
    if not shares:
        raise InputError("dispersal must be a share of seeds, or a list of them; got an empty one.")
    return tuple(dict.fromkeys(shares))


def _second_set(compare: Any) -> "tuple[Given, Fecundities | None] | None":
    is_folder = isinstance(compare, str | os.PathLike) and Path(compare).expanduser().is_dir()
    if is_folder or isinstance(compare, Parameters | ParameterFit):
        return compare, None
    pair: tuple[Given, Fecundities] | None = _two(
        compare, "compare", "the α and λ tables of the second set. Or give a fit"
    )
    return pair


def _two(value: _Pair, name: str, meaning: str) -> _Pair:
    two = isinstance(value, Sequence) and not isinstance(value, str) and len(value) == 2
    if value is not None and not two:
        raise InputError(f"{name} must be a tuple of two: {meaning}.")
    return value
