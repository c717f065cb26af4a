"""Island assembly, from parameters to result."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sympatry._checks import chosen_seed, one_of, whole_number
from sympatry.errors import InputError
from sympatry.islands import summary
from sympatry.islands.assembly import Job
from sympatry.islands.identity import fingerprint, released_fingerprint
from sympatry.islands.own import Own, read_own
from sympatry.islands.presets import PRESETS
from sympatry.islands.result import IslandAssembly
from sympatry.islands.scenario import Scenario, checked, checked_sweep, scenarios, varying
from sympatry.lotka_volterra import limits
from sympatry.runs.checkpoint import resumed_seed
from sympatry.runs.pieces import Executor, Machine, joined_arrays, run_jobs
from sympatry.tables import Source

_MOST_ROWS = 10_000_000


def simulate_islands(
    preset: str | None = None,
    *,
    pools: int | None = None,
    sweep: Mapping[str, Iterable[float | str]] | None = None,
    traits: Source | None = None,
    interactions: Source | ArrayLike | None = None,
    areas: Source | ArrayLike | None = None,
    columns: Mapping[str, str] | None = None,
    negate: bool = False,
    rtol: float = 1e-6,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **parameters: float | str,
) -> IslandAssembly:
    """Assembles species pools on islands of many areas, and fits the species–area curve.

    On an island of area A (Vikrant & Nilsson Jacobi 2022),

        dxᵢ/dt = rᵢxᵢ(1 − xᵢ / (Kᵢ(A/A₀)^γ)) + (σxᵢ/A) Σⱼ Bᵢⱼxⱼ + λ·exp(−β/√A),  j ≠ i.

    The power law and the semi-log are fitted to the islands that lose species.

    Args:
        preset: One of the paper's experiments: "strength", "no-immigration", "immigration",
            "gamma", "skew" or "map". Parameters that you give replace the preset's.
        pools: How many species pools to draw. By default 50, or 1 if you give the whole pool.
        sweep: Values to try for any of the parameters, in every combination.
        traits: Your own r and K: a table with the columns species, growth and capacity.
        interactions: Your own B, negative for competition: a square or long table, or an array.
        areas: Your own areas: numbers, or a table with an area column.
        columns: Headers for any of the roles species, growth, capacity, focal, neighbour,
            interaction, area and ignore.
        negate: Reverse the sign of your interactions, if in them positive is competition.
        rtol: The integrator's relative tolerance.
        seed: Seeds the pools. By default a new one, which the result records.
        threads: By default every core, or one for each piece on an executor. Changes no result.
        executor: A `concurrent.futures` executor or Dask client to run on.
        checkpoint: A folder in which to keep finished work, and from which to resume.
        **parameters: Any of these, shown with their defaults.
            n_species=100: the size of the pool.
            growth_mean=1, growth_sd=0.2: r is normal; draws below 0 are repeated.
            capacity_mean=500, capacity_sd=30: so is K.
            distribution="normal": of B; with "exponential" or "lomax", of −B.
            interaction_mean=-1, interaction_sd=0.2: of the normal.
            rate=1: the exponential or Lomax has the mean 1 / rate.
            shape=2: of the Lomax.
            connectance=1: the chance that two species interact.
            sigma=1: σ, which multiplies every interaction.
            gamma=0.25: γ.
            immigration=0, beta=1000: λ and β.
            immigration_form="sqrt": exp(−β/√A); or "linear", for exp(−β/A).
            reference_area=15000: A₀, which is also the largest area of the ladder.
            n_areas=15, area_ratio=0.85: the ladder's length, and each area over the one before.
            start=10: starting abundances lie within 10% of this.
            time=1000: how long to run for, or "equilibrium".
            threshold=1e-5: species above this abundance count.

    Returns:
        Every island's richness and status, both fits, and which is better in each scenario.

    Raises:
        InputError: A parameter is unknown, out of range or without effect; a table is faulty; or
            the run is too large.

    Examples:
        >>> from sympatry import simulate_islands
        >>> found = simulate_islands(n_species=12, sigma=6, pools=4, n_areas=3, seed=1)
        >>> found.curve["area"].round().tolist()
        [15000.0, 12750.0, 10837.0]
    """
    own = read_own(traits, interactions, areas, columns, negate=negate)
    planned = _planned(preset, parameters, sweep, own)
    if pools is None:
        pools = 50 if own.traits is None or own.interactions is None else 1
    pools = whole_number(pools, "pools", at_least=1)
    machine = Machine.checked(threads, executor, checkpoint)
    job = Job(own, chosen_seed(seed), limits.checked_rtol(rtol), machine.piece_threads)
    _refuse_if_unworkable(job, planned, pools, machine)
    if checkpoint is not None:
        job = dataclasses.replace(job, seed=resumed_seed(seed, checkpoint))

    made: dict[str, Any] = summary.tables(job, planned, _assembled(job, planned, pools, machine))
    return IslandAssembly(
        **made,
        settings={"preset": preset, "pools": pools}
        | _stated_parameters(planned, own)
        | ({"negate": True} if negate else {})
        | {"rtol": job.rtol, "seed": job.seed},
        inputs=own.inputs,
        notes=tuple(own.notes),
        cautions=(*own.cautions, *summary.cautions(made, planned)),
    )


def _planned(
    preset: str | None,
    parameters: Mapping[str, object],
    sweep: Mapping[str, Iterable[object]] | None,
    own: Own,
) -> list[Scenario]:
    """The scenarios that a preset, the user's parameters and the user's own inputs make."""
    cases = [{}] if preset is None else PRESETS[one_of(preset, "preset", PRESETS)]
    fixed = {name: checked(name, value) for name, value in parameters.items()}
    swept = checked_sweep(sweep)
    own.refuse_replaced([*fixed, *swept])
    replaced = own.replaced()
    cases = [{k: v for k, v in case.items() if k not in replaced} for case in cases]
    return scenarios(cases, fixed | ({"n_species": own.count} if own.count else {}), swept)


def _assembled(
    job: Job, planned: list[Scenario], pools: int, machine: Machine
) -> list[summary.Outcome]:
    """What became of each scenario's islands."""
    done = run_jobs(
        job,
        [list(job.pieces(scenario, pools)) for scenario in planned],
        machine,
        label="Assembling islands",
        fingerprint=fingerprint(job, planned, pools),
        released=lambda: released_fingerprint(job, planned, pools),
    )
    return [joined_arrays([_with_stability(piece) for piece in pieces]) for pieces in done]


def _with_stability(piece: summary.Outcome) -> summary.Outcome:
    """Pieces in the oldest checkpoints have none. An equilibrium that was solved for is stable."""
    stable, unknown = map(limits.STABILITIES.index, (limits.STABLE, limits.UNDETERMINED))
    return {"stability": np.where(np.isinf(piece["time"]), stable, unknown), **piece}


def _stated_parameters(planned: list[Scenario], own: Own) -> dict[str, Any]:
    """The parameters that had an effect, each with its value or the list of its values."""
    unused = set.intersection(*(scenario.unused() for scenario in planned))
    unused |= set(own.replaced()) - {"n_species"}
    varied, stated = varying(planned), {}
    for name in dataclasses.asdict(planned[0]):
        values = list(dict.fromkeys(getattr(scenario, name) for scenario in planned))
        if name == "time":
            values = [limits.stated_time(value) for value in values]
        if name not in unused:
            stated[name] = values if name in varied else values[0]
    return stated


def _refuse_if_unworkable(job: Job, planned: list[Scenario], pools: int, machine: Machine) -> None:
    rows = seconds = 0.0
    for scenario in planned:
        limits.refuse_too_many_species(scenario.n_species)
        count = len(scenario.islands(job.areas(scenario)))
        rows += count * (pools + scenario.n_species)
        seconds += count * pools * (1e-4 + 1e-7 * scenario.n_species**2)
    if rows > _MOST_ROWS:
        raise InputError(
            f"The tables would have {rows:,.0f} rows, about {rows / 1e7:,.0f} GB, and the limit is "
            f"{_MOST_ROWS:,}. Use fewer pools or areas, or split the sweep into runs with one seed."
        )
    machine.refuse_if_too_long(seconds, "pools or species")
