"""Reruns of the whole analysis: on posterior draws, shuffled α, and shifted seed rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType

import numpy as np

from sympatry._checks import Floats
from sympatry.coexistence.assessment import OPEN, Method, assess
from sympatry.coexistence.roles import ROLES
from sympatry.coexistence.rules import ANY
from sympatry.models import model_named
from sympatry.runs.pieces import Machine, run_pieces
from sympatry.study.identity import as_given, as_released, sites_as_released
from sympatry.study.study import Study

POSTERIOR = "posterior"
NULLS = ("shuffle_all", "shuffle_interspecific")
SEED_RATES = tuple(
    f"{rates}_{shift}"
    for rates in ("germination", "survival", "both")
    for shift in ("down", "up", "uniform")
)
# An analysis's place here names its random streams, so new ones must go at the end.
_STREAMS = (*NULLS, *SEED_RATES)

_RATE_LIMITS = (0.01, 1.0)
_SUBSETS_IN_A_PIECE = 2**22
_MOST_IN_A_PIECE = 20


@dataclass(frozen=True)
class Reruns:
    """The outcome of one analysis's replicates.

    Attributes:
        curves: Replicates × rows of the curve table: mean coexisting richness.
        role_shares: Places × species × roles: the share of replicates with that role.
        undecided: How many replicates left some point of their curve open by over `OPEN` species.
        counted: Places × species: the mean share that counts, over the replicates that stay
            bounded there. None if they came from a checkpoint that did not keep it.
        feasible: For draws under a rule that simulates, their mean curve under "any".
    """

    curves: Floats
    role_shares: Floats
    undecided: int
    counted: Floats | None
    feasible: Floats | None


@dataclass(frozen=True)
class _Replicates:
    analysis: str
    replicates: range
    draws: tuple[Study, ...]


def planned(*, draws: int, nulls: bool, seed_rates: bool, replicates: int) -> dict[str, int]:
    """How many times each analysis reruns the census."""
    plan = {POSTERIOR: draws} if draws else {}
    if nulls:
        plan |= dict.fromkeys(NULLS, replicates)
    if seed_rates:
        plan |= {name: replicates if name.endswith("uniform") else 1 for name in SEED_RATES}
    return plan


def perturbed(study: Study, analysis: str, replicate: int, seed: int) -> Study:
    """One replicate of a null model or a seed-rate scenario, from a random stream of its own."""
    stream = np.random.SeedSequence(seed, spawn_key=(_STREAMS.index(analysis), replicate))
    rng = np.random.default_rng(stream)
    if analysis in NULLS:
        return _shuffled(study, rng, keep_diagonal=analysis == "shuffle_interspecific")
    rates, shift = analysis.split("_")
    germination, survival = study.germination, study.survival
    return replace(
        study,
        germination=germination if rates == "survival" else _shifted(germination, shift, rng),
        survival=survival if rates == "germination" else _shifted(survival, shift, rng),
    )


def _shuffled(study: Study, rng: np.random.Generator, *, keep_diagonal: bool) -> Study:
    sites = []
    for site in study.sites:
        alpha, moved = site.alpha.copy(), ~np.isnan(site.alpha)
        if keep_diagonal:
            np.fill_diagonal(moved, False)
        alpha[moved] = rng.permutation(alpha[moved])
        sites.append(replace(site, alpha=alpha))
    return replace(study, sites=tuple(sites))


def _shifted(rates: Floats, shift: str, rng: np.random.Generator) -> Floats:
    """Rates by place and species, each moved by the deviation across species in its place."""
    several = np.isfinite(rates).sum(axis=1) > 1
    spread = np.zeros((len(rates), 1))
    spread[several, 0] = np.nanstd(rates[several], axis=1, ddof=1)
    steps = (
        rng.uniform(-1, 1, rates.shape[1]) if shift == "uniform" else {"down": -1, "up": 1}[shift]
    )
    shifted: Floats = np.clip(rates + steps * spread, *_RATE_LIMITS)
    return shifted


def _run(
    study: Study, method: Method, threads: int | None, piece: _Replicates
) -> dict[str, Floats]:
    studies = piece.draws or [
        perturbed(study, piece.analysis, i, method.seed) for i in piece.replicates
    ]
    if piece.draws:
        method = replace(method, space=replace(method.space, draw=piece.replicates[0] + 1))
    found = assess(studies, method, Machine(threads))
    roles = np.array([assessment.roles for assessment in found])
    shares = np.array([assessment.counted.share for assessment in found])
    feasible = {}
    if _has_feasible(piece.draws, method):
        feasible["feasible"] = np.array([assessment.feasible_curve() for assessment in found])
    return feasible | {
        "counted": np.nansum(shares, axis=0),
        "bounded": np.count_nonzero(~np.isnan(shares), axis=0),
        "curves": np.array([assessment.curve() for assessment in found]),
        "undecided": np.array(sum(assessment.gap() > OPEN for assessment in found)),
        "roles": (roles[..., None] == np.arange(len(ROLES))).sum(axis=0, dtype=np.uint8),
    }


def _pieces(
    study: Study, draws: Sequence[Study], plan: dict[str, int], method: Method
) -> list[_Replicates]:
    step = max(1, min(_MOST_IN_A_PIECE, _SUBSETS_IN_A_PIECE // max(study.n_subsets(), 1)))
    # With dispersal, one replicate runs hundreds of combinations of plots.
    step = 1 if method.space.dispersal and method.rule.simulation else step
    return [
        _Replicates(
            analysis,
            range(count)[start : start + step],
            tuple(draws[start : start + step]) if analysis == POSTERIOR else (),
        )
        for analysis, count in plan.items()
        for start in range(0, count, step)
    ]


def rerun(
    study: Study,
    draws: Sequence[Study],
    plan: dict[str, int],
    method: Method,
    machine: Machine,
) -> dict[str, Reruns]:
    """Runs the replicates of each analysis in `plan`."""
    if not plan:
        return {}
    pieces, later = _pieces(study, draws, plan, method), method.beyond_release()
    done = run_pieces(
        partial(_run, study, method, machine.piece_threads),
        pieces,
        machine,
        label="Replicates",
        fingerprint=[as_given(study, draws), plan, method.rule.name, method.seed, later],
        released=lambda: [
            as_released(study, draws),
            [sites_as_released(draw.sites) for draw in draws],
            MappingProxyType(plan),
            method.rule.name,
            method.seed,
            *later,
        ],
    )
    outcomes = {}
    for analysis, count in plan.items():
        own = [part for part, piece in zip(done, pieces, strict=True) if piece.analysis == analysis]
        roles = np.array([part["roles"] for part in own]).sum(axis=0)
        outcomes[analysis] = Reruns(
            np.vstack([part["curves"] for part in own]),
            roles / count,
            sum(int(part.get("undecided", 0)) for part in own),
            _mean_share(own),
            _mean_feasible(own, draws, method, machine) if analysis == POSTERIOR else None,
        )
    return outcomes


def _mean_feasible(
    parts: Sequence[Mapping[str, Floats]], draws: Sequence[Study], method: Method, machine: Machine
) -> Floats | None:
    if not _has_feasible(draws, method):
        return None
    if all("feasible" in part for part in parts):
        return np.asarray(np.vstack([part["feasible"] for part in parts]).mean(axis=0))
    # The checkpoints of sympatry 0.2.0 did not keep these curves.
    found = assess(draws, replace(method, rule=ANY), Machine(machine.threads))
    return np.asarray(np.mean([assessment.feasible_curve() for assessment in found], axis=0))


def _has_feasible(draws: Sequence[Study], method: Method) -> bool:
    """Whether a simulated curve of draws has a feasible one to stand beside it."""
    return bool(draws and method.rule.simulation and model_named(draws[0].model).linear)


def _mean_share(parts: Sequence[Mapping[str, Floats]]) -> Floats | None:
    if not all("counted" in part for part in parts):
        return None
    counted, bounded = (np.sum([part[key] for part in parts], 0) for key in ("counted", "bounded"))
    return np.asarray(counted / np.where(bounded > 0, bounded, np.nan))
