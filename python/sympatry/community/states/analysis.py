"""Finds the end states of one community."""

import math
import os
import time
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sympatry._checks import chosen_seed, real_number, thread_count, whole_number
from sympatry.community.kernel import checked_tolerance
from sympatry.community.species_set import SpeciesSet, choose
from sympatry.community.states.cautions import cautions
from sympatry.community.states.draws import Drawn, gaps_behind, over_draws
from sympatry.community.states.lookout import Lookout
from sympatry.community.states.result import EndStates
from sympatry.community.states.rounds import Rounds
from sympatry.community.states.search import Limits
from sympatry.community.states.survey import JudgedStates, survey
from sympatry.errors import InputError
from sympatry.lotka_volterra.limits import refuse_too_many_species
from sympatry.runs.pieces import Executor, Machine
from sympatry.study.parameters import Given, Vector

_TIME_LIMIT = 600.0
# Each state has a number for each species.
_MOST_NUMBERS = 5_000_000


def end_states(
    A: Given,
    r: "Vector | None" = None,
    threads: int | None = None,
    *,
    time_limit: float | None = None,
    max_states: int | None = None,
    tolerance: float = 0,
    starts: int = 100,
    seed: int | None = 0,
    species: Iterable[Hashable] | None = None,
    negate: bool = False,
    columns: Mapping[str, str] | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> EndStates:
    """Lists every equilibrium that no absent species can invade, without a census.

    These are the saturated subsets: the solutions of x ≥ 0, A·x − r ≥ 0 with one of the two at 0
    for each species. They are the census's own, and as exact. Sixty competitors take seconds, but
    a hundred can take years. Such a search stops after a few seconds, with the states that random
    starts lead to, an estimate of its cost, and `complete` false.

    Args:
        A: `Parameters`, a fit or a fit's folder. Or the matrix, where `A[i, j]` is the effect of
            species j on species i and positive is competition: an array, a DataFrame with the
            species on both axes, or a file with a square or long table. Draws give probabilities.
        r: The growth rates: an array if A is one, or else a Series or a file, matched by name.
            Not needed if A's table has a growth column.
        threads: By default, every core. It changes no complete result.
        time_limit: Seconds after which to stop, with a list that says it is incomplete; `math.inf`
            for no limit. By default 600, or sooner if the search would need far longer. There is
            no early stop if this or `max_states` is given, and no default limit with an executor
            or a checkpoint.
        max_states: Stop likewise once there are more states than this. By default five million
            divided by the number of species.
        tolerance: The share by which each entry of A and r may be wrong, as for `census`.
        starts: How many random starts to follow for the basins; 0 for none. They are followed
            when the basins are first shown, asked for or saved.
        seed: For those starts. None takes a new one.
        species: The species to keep; by default all. The others do not invade.
        negate: Whether negative entries of A mean competition.
        columns: Your headers for the roles focal, neighbour, alpha, species and growth.
        executor: A `concurrent.futures` executor or Dask client to search on.
        checkpoint: A folder in which to keep finished work, and from which to resume.

    Returns:
        The states, with their abundances, stability, invasion rates and basins.

    Raises:
        InputError: The input is wrong, or has more than 5,000 species.

    Examples:
        >>> import sympatry
        >>> found = sympatry.end_states([[1, 2], [2, 1]], [1, 1])
        >>> found.complete, list(found.subsets("saturated")), list(found.subsets("stable"))
        (True, [(0,), (1,), (0, 1)], [(0,), (1,)])
    """
    machine = Machine.checked(threads, executor, checkpoint)
    settings: dict[str, Any] = {
        "threads": machine.threads,
        "time_limit": _seconds(time_limit, None if machine.distributed else _TIME_LIMIT),
        "tolerance": checked_tolerance(tolerance),
        "starts": whole_number(starts, "starts", at_most=1_000_000),
        "seed": chosen_seed(seed),
    }
    chosen = choose(A, r, species, columns, negate=negate, empty=True)
    chosen.require_growth("A search for end states")
    refuse_too_many_species(len(chosen.species))
    settings["max_states"] = _most_states(max_states, len(chosen.species))
    limits = _limits(settings)
    lookout = Lookout(
        chosen.system,
        replace(limits, threads=machine.piece_threads),
        settings["starts"],
        settings["seed"],
        settings["time_limit"],
        may_give_up=time_limit is None and max_states is None and not machine.distributed,
        rounds=_rounds(chosen, limits, machine) if machine.distributed else None,
    )
    states = survey(chosen.system, lookout.limits, lookout)
    drawn = None
    if chosen.draws and not lookout.gave_up:
        drawn = over_draws(chosen, states.members, limits)
    return _result(chosen, states, drawn, lookout, settings)


def _seconds(time_limit: float | None, default: float | None) -> float | None:
    if time_limit is None:
        return default
    if isinstance(time_limit, float) and time_limit == math.inf:
        return None
    return real_number(time_limit, "time_limit", above=0)


def _most_states(max_states: int | None, n: int) -> int:
    if max_states is None:
        return _MOST_NUMBERS // max(n, 1)
    return whole_number(max_states, "max_states", at_least=1, at_most=10**9)


def _limits(settings: dict[str, Any]) -> Limits:
    return Limits(
        tolerance=settings["tolerance"],
        threads=thread_count(settings["threads"]),
        deadline=time.time() + (settings["time_limit"] or math.inf),
        states=settings["max_states"] + 1,
    )


def _rounds(chosen: SpeciesSet, limits: Limits, machine: Machine) -> Rounds:
    """Version 0.2 searched the mean of draws, so its checkpoint may be of another system."""
    fingerprint = _fingerprint(chosen, limits)
    if machine.checkpoint is None or not chosen.draws:
        return Rounds(machine, fingerprint)
    if any(machine.checkpoint.glob("round-*")):
        with suppress(InputError):
            return Rounds(machine, fingerprint)
    return Rounds(machine.at("point-estimates"), fingerprint)


def _fingerprint(chosen: SpeciesSet, limits: Limits) -> object:
    """Rates that came from λ may differ in their last digits, so the files stand in for those."""
    given: list[object] = [chosen.A, chosen.system.r]
    if chosen.system.renewal is not None:
        given = [np.asarray(part, dtype=np.float32) for part in given]
        given += [origin.get("sha256") for origin in chosen.inputs.values()]
    return ["states", limits.tolerance, given]


def _result(
    chosen: SpeciesSet,
    states: JudgedStates,
    drawn: Drawn | None,
    lookout: Lookout,
    settings: dict[str, Any],
) -> EndStates:
    found, judged = states.found, states.equilibria
    by_state: dict[str, Any] = {"stability": states.stability, "recovery": states.recovery}
    by_state["fragile"] = judged.fragile | (judged.tied & (lookout.limits.tolerance == 0))
    if chosen.unmeasured is not None:
        by_state["n_unmeasured"] = gaps_behind(states.members, chosen.unmeasured)
    if drawn:
        by_state |= dict(zip(["p_saturated", "p_stable"], drawn.states.T, strict=True))
    return EndStates(
        A=chosen.A,
        r=chosen.system.r,
        renewal=chosen.system.renewal,
        labels=tuple(chosen.species),
        complete=not found.open,
        certified=found.certified,
        continuum=tuple(chosen.species[i] for i in found.continuum_members()),
        members=states.members,
        _values=judged.values,
        _by_state=by_state,
        seconds_needed=lookout.seconds_needed if found.open else None,
        _alone=found.alone,
        _by_map=True,
        _held=drawn.species if drawn else None,
        probabilities=drawn.subsets if drawn else None,
        draws=drawn.draws if drawn else None,
        settings=settings | chosen.settings,
        inputs=chosen.inputs,
        notes=chosen.notes,
        cautions=tuple(cautions(chosen, states, drawn, lookout)),
    )
