"""Runs a census."""

import math
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Floats, whole_number
from sympatry._wording import JOIN
from sympatry.community.kernel import SubsetCounts, System, checked_tolerance
from sympatry.community.limits import refuse_if_too_large
from sympatry.community.species_set import SpeciesSet, choose, gaps_in
from sympatry.community.subsets.cautions import cautions
from sympatry.community.subsets.draws import by_draw, by_species, by_subset
from sympatry.community.subsets.result import Census
from sympatry.community.subsets.scope import Scope
from sympatry.models import model_named
from sympatry.runs.pieces import Executor, Machine
from sympatry.study.parameters import Given, Vector

# The counts by size and by species that a result keeps.
_BY_SIZE = ("feasible_by_size", "saturated_by_size")
_BY_SPECIES = ("feasible_with", "saturated_with", "saturated_stable_with")


def census(
    A: Given,
    r: "Vector | None" = None,
    threads: int | None = None,
    *,
    stability: bool = False,
    tolerance: float = 0,
    max_size: int | None = None,
    species: Iterable[Hashable] | None = None,
    negate: bool = False,
    columns: Mapping[str, str] | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Census:
    """Judges every non-empty subset S of a community's species.

    S is *solvable* if `A[S,S]` is not singular, *feasible* if every entry of `x = A[S,S]⁻¹ r[S]`
    is above 0, and *saturated* if also `r[j] − A[j,S]·x ≤ 0` for every other species j. These
    verdicts are those of exact arithmetic on the numbers given, unless there is a tolerance.

    Args:
        A: `A[i, j]` is the effect of species j on species i; positive is competition. An array,
            a DataFrame with the species on both axes, or a file with a square or long table. Or
            `Parameters`, a fit or its folder, whose draws give probabilities.
        r: The growth rates: an array if A is one, or else a Series or a file, matched by name.
            Not needed if A's table has a growth column.
        threads: By default, every core. It changes no result.
        stability: Whether to count the feasible subsets where every eigenvalue of
            `−diag(x)·A[S,S]` has a negative real part. This is slower.
        tolerance: The share by which each entry of A and r may be wrong, such as 1e-12. A subset
            that so small a change could make singular or infeasible is taken to be so, and an
            invasion rate that it could bring to 0 is taken as 0.
        max_size: Judge only the subsets of at most this many species. The cost is their number,
            so the pool may have hundreds. Every species of the pool may still invade.
        species: The species to keep; by default all. The others do not invade.
        negate: Whether negative entries of A mean competition.
        columns: Your headers for the roles focal, neighbour, alpha, species and growth.
        executor: A `concurrent.futures` executor or Dask client to run on.
        checkpoint: A folder in which to keep finished work, and from which to resume.

    Returns:
        The counts, with a method to list the subsets of each kind.

    Raises:
        InputError: The input is wrong, or the census would take too long.

    Examples:
        >>> import sympatry
        >>> c = sympatry.census([[1, 1.5, 0.2], [0.2, 1, 1.5], [1.5, 0.2, 1]], [1, 1, 1])
        >>> c.n_feasible, list(c.subsets("saturated"))
        (4, [(0, 1, 2)])
    """
    machine = Machine.checked(threads, executor, checkpoint)
    settings: dict[str, Any] = {
        "stability": bool(stability),
        "threads": machine.threads,
        "tolerance": checked_tolerance(tolerance),
        "max_size": None if max_size is None else whole_number(max_size, "max_size", at_least=1),
    }
    chosen = choose(A, r, species, columns, negate=negate, empty=True)
    chosen.require_growth("A census")
    scope, systems = Scope.of(len(chosen.species), settings), [chosen.system, *chosen.draws]
    refuse_if_too_large(
        [scope.n] * len(systems),
        machine,
        max_size=scope.max_size,
        stability=scope.stability,
        tolerance=scope.tolerance,
    )
    # A checkpoint holds the mean of any draws ahead of them, and not the point estimates.
    stored = [_mean_of_draws(chosen), *chosen.draws] if chosen.draws and checkpoint else systems
    identity = _identity(stored, chosen) if checkpoint else None
    found, *drawn = scope.count(stored, machine, identity)
    if stored is not systems:
        (found,) = scope.count(systems[:1], replace(machine, checkpoint=None))
    return _result(chosen, scope, settings, found, drawn)


def _mean_of_draws(chosen: SpeciesSet) -> System:
    """The system of the mean α, and of the mean r or the geometric mean λ."""

    def mean(values: list[Any]) -> Floats:
        stack = np.array(values)
        return np.asarray(stack[0] if (stack == stack[0]).all() else stack.mean(axis=0))

    A, r = mean([draw.A for draw in chosen.draws]), mean([draw.r for draw in chosen.draws])
    if chosen.system.renewal is None:
        return System(A, r)
    # Under F = (1 + C/b)^b, both 1 + r/b and the weights are powers of λ.
    if math.isfinite(shape := model_named(chosen.settings["model"]).shape):
        r = shape * np.expm1(mean([np.log1p(draw.r / shape) for draw in chosen.draws]))
    return System(A, r, np.exp(mean([np.log(np.asarray(draw.renewal)) for draw in chosen.draws])))


def _identity(systems: Sequence[System], chosen: SpeciesSet) -> object:
    """What identifies a checkpoint, if the systems themselves cannot.

    Rates that were derived from λ may differ between processors in their last digits. The files'
    checksums stand in for those digits.
    """
    if chosen.system.renewal is None:
        return None
    rough = [
        [np.asarray(part, dtype=np.float32) for part in system.described().values()]
        for system in systems
    ]
    return [rough, [origin.get("sha256") for origin in chosen.inputs.values()]]


def _result(
    chosen: SpeciesSet,
    scope: Scope,
    settings: dict[str, Any],
    found: SubsetCounts,
    drawn: Sequence[SubsetCounts],
) -> Census:
    counts = {name: getattr(found, name).tolist() for name in _BY_SIZE + _BY_SPECIES}
    counts["coexisting"] = [found.pair, found.multispecies]
    notes, probabilities = chosen.notes, None
    if chosen.unmeasured is not None and scope.can_list([found]):
        counts["on_gaps"] = [
            scope.holding_gaps(chosen.system, kind, chosen.unmeasured)
            for kind in ("feasible", "saturated")
        ]
    if drawn:
        counts |= by_species(scope, drawn)
        probabilities = by_subset(scope, chosen, drawn)
        if probabilities is None:
            notes += (
                "There are too many subsets to give each its probability, so only the species have "
                "theirs. For the subsets, give --max-size or --species.",
            )
    return Census(
        A=chosen.A,
        r=chosen.system.r,
        renewal=chosen.system.renewal,
        labels=tuple(chosen.species),
        n_solvable=found.n_solvable,
        n_feasible=found.n_feasible,
        n_saturated=found.n_saturated,
        n_communities=found.n_communities,
        largest=found.largest,
        n_largest=found.n_largest,
        n_stable=found.n_stable if scope.stability else None,
        n_borderline=found.n_borderline if scope.stability else None,
        n_saturated_stable=found.n_saturated_stable if scope.stability and found.checked else None,
        n_fragile=found.n_fragile if found.checked else None,
        unmeasured=chosen.unmeasured,
        _counts=counts,
        probabilities=probabilities,
        draws=by_draw(scope, drawn) if drawn else None,
        settings=settings | chosen.settings,
        inputs=chosen.inputs,
        notes=notes,
        cautions=tuple(cautions(chosen, scope, found, drawn)),
    )


def with_listing(result: Census, kind: str, most: int) -> Census:
    """The census with a table of the first `most` subsets of one kind."""
    sets = list(islice(result.subsets(kind), most + 1))
    cautions = result.cautions
    if len(sets) > most:
        cautions += (f"subsets.csv lists only the first {most:,} {kind} subsets.",)
    rows = [(kind, len(members), JOIN.join(map(str, members))) for members in sets[:most]]
    table = pd.DataFrame(rows, columns=["kind", "size", "species"])
    if result.unmeasured is not None:
        table["n_unmeasured"] = gaps_in(sets[:most], result.labels, result.unmeasured)
    table = table.sort_values("size", ascending=False, kind="stable", ignore_index=True)
    return replace(result, listing=table, cautions=cautions)
