"""Runs the compiled sampler."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry import _core
from sympatry._checks import Floats
from sympatry.fecundity.pooling.layout import KernelModel
from sympatry.runs.progress import Advance

_MOST_WORK = 45_000  # terms in one gradient, beyond which the chains are shorter


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How long to sample.

    Attributes:
        draws: Those of each chain, after its warm-up.
        duration: Of a trajectory, in standard deviations of one effect given the others.
        thorough: Whether the chains are held to the usual limits, and their diagnostics given.
    """

    chains: int = 2
    warmup: int = 200
    draws: int = 400
    acceptance: float = 0.8
    duration: float = 4.0
    most_steps: int = 48
    thorough: bool = False


def work_of(model: KernelModel) -> float:
    """The cost of an iteration, as a share of the most at which the usual effort takes seconds."""
    return float(len(model.seeds) + model.neighbours.nnz + model.loadings.nnz) / _MOST_WORK


def usual_effort(model: KernelModel, share: float) -> Effort:
    """A share of the fast method's effort. A large model gets less, but enough to settle."""
    share /= max(1, work_of(model))
    usual = Effort()
    warmup, draws = int(share**0.5 * usual.warmup), int(share * usual.draws)
    return Effort(warmup=max(warmup, 100), draws=max(draws, 150))


@dataclass(frozen=True, kw_only=True)
class Chains:
    """The draws of all chains, one chain after another."""

    effort: Effort
    effects: NDArray[np.float32]  # [draw, effect]
    sd: NDArray[np.float32]  # [draw, group]
    phi: NDArray[np.float32]  # [draw, species]
    on: NDArray[np.float32]  # [draw, switch]
    log_density: Floats  # [plant]: the log of its seeds' mean probability
    log_variance: Floats  # [plant]: the variance of their log probability
    divergences: int


def run_chains(
    model: KernelModel, effort: Effort, *, seed: int, threads: int, advance: Advance
) -> Chains:
    """Samples the posterior. The calls of `advance` add up to 1."""
    iterations = effort.chains * (effort.warmup + effort.draws)
    chains: list[Any] = _core.fecundity.sample(
        model,
        chains=effort.chains,
        warmup=effort.warmup,
        draws=effort.draws,
        acceptance=effort.acceptance,
        duration=effort.duration,
        most_steps=effort.most_steps,
        seed=seed,
        threads=threads,
        advance=lambda done: advance(done / iterations),
    )

    def gathered(name: str) -> NDArray[Any]:
        return np.array([chain.pop(name) for chain in chains])

    def drawn(name: str) -> NDArray[np.float32]:
        values = gathered(name)
        draws = effort.chains * effort.draws
        return values.reshape(draws, values.size // draws)

    return Chains(
        effort=effort,
        effects=drawn("effects"),
        sd=drawn("sd"),
        phi=drawn("phi"),
        on=drawn("on"),
        log_density=np.logaddexp.reduce(gathered("log_density")) - np.log(effort.chains),
        log_variance=gathered("variance").mean(axis=0) + gathered("mean").var(axis=0),
        divergences=int(gathered("divergences").sum()),
    )
