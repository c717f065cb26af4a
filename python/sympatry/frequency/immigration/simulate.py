"""`simulate_immigration`: how often the shuffle test is right, in simulated communities."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import real_number, whole_number
from sympatry.errors import InputError
from sympatry.frequency.estimate import CommunityEstimate
from sympatry.frequency.immigration import tables
from sympatry.frequency.immigration.likeness import Likeness
from sympatry.frequency.immigration.plan import SimulationPlan, plan_study
from sympatry.frequency.immigration.replicates import ReplicateRange, Setting, run_replicates
from sympatry.frequency.immigration.result import Immigration, cautions_on
from sympatry.frequency.inference import p_values
from sympatry.frequency.null import null_patterns
from sympatry.frequency.reading import choices_of
from sympatry.runs.checkpoint import resumed_seed
from sympatry.runs.pieces import Executor, Machine, joined_arrays, run_jobs
from sympatry.study.abundances import Choices
from sympatry.study.design import ALL
from sympatry.tables import Source

_MOST_ROWS = 10_000_000


def simulate_immigration(
    scenario: str | Iterable[str] | None = None,
    *,
    immigration: float | Iterable[float] | None = None,
    steps: int | Iterable[int] | None = None,
    observation: str | float | Iterable[str | float] | None = None,
    replicates: int = 200,
    shuffles: int = 999,
    significance: float = 0.05,
    like: Source | None = None,
    frequencies: ArrayLike | None = None,
    individuals: float | None = None,
    exponent: float | None = None,
    slopes: ArrayLike | None = None,
    growth: ArrayLike | None = None,
    alpha: ArrayLike | None = None,
    second_community: str | None = None,
    log_frequency: bool = False,
    within_sites: bool = False,
    columns: Mapping[str, str] | None = None,
    species: Iterable[str] | None = None,
    exclude: Iterable[str] | None = None,
    treatment: str | int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Immigration:
    """Measures the false-alarm rate and power of `frequency_dependence`, and extinction rates.

    Two communities grow as n ~ Poisson(N·exp(slope·N/ΣN + growth)) and exchange individuals as
    N' = (1 − m)·n + m·n_other. An observer counts the first, with negative-binomial error, and
    tests the counts (the immigration appendix of Yenni, Adler & Ernest). Every combination of
    scenario, immigration and steps is replicated.

    Args:
        scenario: One or several of "stabilized" (every slope is −1), "randomized" (slopes and
            growth rates shuffled), "asymmetric" (slope = −f^−exponent: a real effect),
            "lotka_volterra" and "custom". By default "stabilized"; "custom" if `slopes` is given;
            "stabilized" and "asymmetric" with `like`.
        immigration: The share m exchanged at each step, or several. By default 0.1 and 0; with
            `like`, 0.1.
        steps: Steps after the start, or several lengths. By default 20; 200 for "lotka_volterra";
            with `like`, the table's own years.
        observation: One or several of "exact", "poisson", or a negative-binomial size: a number,
            or a multiple of frequency or of its inverse, as in "k=10f" and "k=0.1/f". By
            default "exact", "k=1", "k=10f" and "k=0.1/f".
        replicates: Runs of each combination.
        shuffles: Null tables for each test.
        significance: A test is positive when p is at or below this.
        like: A time series, as for `frequency_dependence`, whose species, mean frequencies, median
            total, sites, years and missing counts the simulation copies.
        frequencies: Each species' starting and equilibrium frequency f, scaled to sum to 1. By
            default the appendix's ten, from 0.001 to 0.27.
        individuals: The starting size of a community. By default 1,000; two of each species for
            "lotka_volterra".
        exponent: How much more strongly rare species limit themselves in "asymmetric"; 0.5 by
            default.
        slopes: The frequency dependence in "custom": one value, or one for each species.
        growth: The intrinsic growth in "custom" (by default −slope·f), or r in "lotka_volterra"
            (1.5): one value, or one for each species.
        alpha: Competition within and between species in "lotka_volterra"; (0.002, 0.001) by
            default. Its Poisson mean is N·(1 + r·(1 − ΣαN)), floored at 0.
        second_community: "same" as the first, or "reversed", in which the rarest species is the
            commonest. By default "reversed" for "stabilized" without `like`; otherwise "same".
        log_frequency: Test with regressions on log frequency.
        within_sites: Shuffle counts only within the sites of `like`.
        columns: Headers of `like` by role, as for `frequency_dependence`.
        species: The only species of `like` to copy.
        exclude: Species or columns of `like` to leave out.
        treatment: The treatment of `like` to copy. By default all are taken as sites of one
            community, with a caution.
        seed: Fixes every draw. By default a new one, recorded in `settings`.
        threads: How many to use; by default every core, or one for each piece on an executor.
        executor: A `concurrent.futures` executor or a Dask client to run the replicates on.
        checkpoint: A folder in which to keep finished replicates, and from which to resume.

    Returns:
        The rates with their 95% intervals, every replicate's outcome, and the first run of each
        scenario in full.

    Raises:
        InputError: An option is out of range or does not apply, or the work is too large.

    Examples:
        >>> from sympatry import simulate_immigration
        >>> result = simulate_immigration(observation="exact", replicates=20, shuffles=99, seed=1)
        >>> with_immigration, without = result.extinctions["extinct"]
        >>> with_immigration < without
        True
    """
    test = _Test(
        whole_number(replicates, "replicates", at_least=1),
        whole_number(shuffles, "shuffles", at_least=1, at_most=1_000_000),
        real_number(significance, "significance", above=0, below=1),
        {"log_frequency": bool(log_frequency), "within_sites": bool(within_sites)},
    )
    machine = Machine.checked(threads, executor, checkpoint)
    choices = choices_of(columns, species, exclude)
    own = _likeness(like, choices, treatment, frequencies)
    given = {
        "frequencies": frequencies,
        "individuals": individuals,
        "exponent": exponent,
        "slopes": slopes,
        "growth": growth,
        "alpha": alpha,
        "second_community": second_community,
    }
    plan = plan_study(own, given, scenario, immigration, steps, observation)

    seed = resumed_seed(seed, checkpoint)
    settings = plan.settings(test.shuffles, seed, test.method)
    identity = [plan.identity(), test.replicates, test.shuffles, dict(test.method), seed]
    outcomes = _replicate(settings, test.replicates, machine, identity)
    record = plan.record(test.replicates, test.shuffles, test.significance)
    record |= {**test.method, **choices.settings(), "seed": seed}
    if treatment is not None:
        record["treatment"] = treatment
    return _result(
        plan, test, list(zip(settings, outcomes, strict=True)), record, machine.piece_threads
    )


@dataclass(frozen=True)
class _Test:
    replicates: int
    shuffles: int
    significance: float
    method: Mapping[str, bool]


def _likeness(
    like: Source | None, choices: Choices, treatment: str | int | None, frequencies: object
) -> Likeness | None:
    if like is None and (choices.settings() or treatment is not None):
        raise InputError(
            "columns, treatment, species and exclude describe the table in like. Give that table."
        )
    if like is not None and frequencies is not None:
        raise InputError("like already sets the frequencies. Give one or the other.")
    return None if like is None else Likeness.of(like, choices, treatment)


def _result(
    plan: SimulationPlan,
    test: _Test,
    done: Sequence[tuple[Setting, tables.Outcomes]],
    record: dict[str, Any],
    threads: int,
) -> Immigration:
    own, f = plan.own, plan.parameters.frequencies
    yours = _own_test(own, test.method, test.shuffles, record["seed"], threads) if own else None
    labels = list(own.series.species) if own else [str(i + 1) for i in range(len(f))]
    firsts = [setting for setting, _ in done[:: len(done) // len(plan.scenarios)]]
    runs = [tables.example_run(ReplicateRange(s, 0, 1, threads), labels, f) for s in firsts]
    own_p = yours["p"] if yours else None
    rates = pd.DataFrame(
        [row for s, o in done for row in tables.rate_rows(s, o, test.significance, own_p)]
    )
    extinctions = pd.DataFrame([tables.extinction_row(s, o) for s, o in done])
    assumed_size = own is not None and plan.parameters.individuals is None
    doubts = cautions_on(rates, extinctions, test.shuffles, test.significance, yours, assumed_size)
    replicates = pd.concat([tables.replicate_table(s, o) for s, o in done], ignore_index=True)
    under = {"treatment": own.series.treatment} if own and own.series.treatment != ALL else {}
    return Immigration(
        rates=rates.assign(**under),
        extinctions=extinctions.assign(**under),
        replicates=replicates.assign(**under),
        trajectories=pd.concat([run[0] for run in runs], ignore_index=True),
        parameters=pd.concat([run[1] for run in runs], ignore_index=True),
        examples={s.scenario.name: run[2] for s, run in zip(firsts, runs, strict=True)},
        yours=yours,
        settings=record,
        inputs={"like": own.reading.origin} if own else {},
        notes=("All data here are simulated.", *(own.reading.notes if own else ())),
        cautions=(*(own.reading.cautions if own else ()), *doubts),
    )


def _replicate(
    settings: Sequence[Setting], count: int, machine: Machine, identity: list[object]
) -> list[tables.Outcomes]:
    if (rows := count * sum(len(setting.observers) for setting in settings)) > _MOST_ROWS:
        raise InputError(
            f"This asks for {rows:,} tests, whose table would need {rows * 200 / 1e9:,.0f} GB; the "
            f"limit is {_MOST_ROWS:,}. Ask for fewer replicates or fewer combinations."
        )
    seconds = count * sum(setting.seconds for setting in settings)
    machine.refuse_if_too_long(seconds, "replicates or shuffles")
    cuts = [
        list(ReplicateRange(setting, 0, count, machine.piece_threads).cut()) for setting in settings
    ]
    done = run_jobs(
        run_replicates,
        cuts,
        machine,
        label="Simulating",
        fingerprint=["immigration", *identity],
        released=lambda: ["immigration", [s.as_in_format_1() for s in settings], count],
    )
    return [joined_arrays(parts) for parts in done]


def _own_test(
    own: Likeness, method: Mapping[str, bool], shuffles: int, seed: int, threads: int
) -> dict[str, Any]:
    """The user's own test, with as many shuffles as the replicates, so that p-values compare."""
    estimate = CommunityEstimate(own.series, **method)
    null = null_patterns([estimate.design], shuffles, seed, Machine(threads))
    return {
        "community": estimate.name,
        "persistent": int(estimate.persistent.sum()),
        "pattern": estimate.pattern,
        "p": float(p_values(np.array([estimate.pattern]), null)[0]),
    }
