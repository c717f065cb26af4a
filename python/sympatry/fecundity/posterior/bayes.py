"""The Bayesian fit: chains on threads, and their diagnostics. It needs the `bayes` extra."""

import os
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace
from importlib import import_module
from types import ModuleType

import numpy as np

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.fecundity.posterior.design import Posterior, Sample, SpeciesDesign, mixed
from sympatry.fecundity.posterior.guide import PaddedShape, pose
from sympatry.fecundity.posterior.laplace import approximate
from sympatry.fecundity.posterior.likelihood import pointwise_waic
from sympatry.runs.quiet import ignoring

_CACHE = "XDG_CACHE_HOME"


def _import_arviz() -> ModuleType:
    """ArviZ announces its next version when imported, and dates that in the user's cache folder.

    A cluster's home folder is often read-only, and then the date goes to a temporary one.
    """
    with ignoring(FutureWarning):
        try:
            return import_module("arviz")
        except OSError:
            before = os.environ.get(_CACHE)
        try:
            with tempfile.TemporaryDirectory() as os.environ[_CACHE]:
                return import_module("arviz")
        except OSError as error:
            raise InputError(
                f"ArviZ, which checks the chains, cannot write to its cache ({error}). Make that "
                "folder writable, or use the default method, fast."
            ) from None
        finally:
            os.environ.pop(_CACHE, None)
            os.environ.update({} if before is None else {_CACHE: before})


try:
    arviz = _import_arviz()
    from sympatry.fecundity.posterior import nuts
except ImportError as error:
    raise InputError(
        f"The Bayesian fit needs NumPyro and ArviZ ({error}). Install sympatry's bayes extra: in "
        'its source folder, pip install ".[bayes]". The default method, fast, needs neither.'
    ) from None

_SCORED = 1000  # draws for the information criterion


class Sampler:
    """The settings, and the one compiled shape, that the chains of all these designs share."""

    def __init__(
        self,
        designs: list[SpeciesDesign],
        *,
        chains: int,
        iterations: int,
        acceptance: float,
        threads: int,
    ) -> None:
        self.shape = PaddedShape.holding(designs)
        self.chains, self.iterations = chains, iterations
        self.acceptance, self.threads = acceptance, threads

    def fit(
        self,
        design: SpeciesDesign,
        draws: int,
        rng: np.random.Generator,
        advance: Callable[[float], None],
    ) -> Posterior:
        """Samples one species' posterior; the calls of `advance` add up to 1."""
        free, spread, phi, diverging = self._run(design, rng, advance)
        (terms, columns), kept = design.shape, phi.size
        free, spread = free[:, :, :terms, :columns], spread[:, :, : len(design.blocks)]
        flat = [part.reshape(*phi.shape, -1) for part in (free, spread, phi)]
        sample = Sample(
            weights=design.weights(free.reshape(kept, terms, columns)),
            spread=spread.reshape(kept, len(design.blocks)),
            phi=phi.ravel(),
        )
        return Posterior(
            sample=sample,
            draws=sample.weights[rng.choice(kept, draws, replace=False)],
            waic=_waic(design, sample),
            diagnostics=diagnose(np.concatenate(flat, axis=2), int(diverging.sum())),
        )

    def _run(
        self, design: SpeciesDesign, rng: np.random.Generator, advance: Callable[[float], None]
    ) -> list[Floats]:
        """What `nuts.run_chain` gives, with the chains along a new first axis."""
        problem = pose(design, approximate(design), self.shape)
        share = 1 / (self.chains * -(-self.iterations // nuts.STRIDE))
        stopped = threading.Event()

        def on_stride() -> None:
            if stopped.is_set():
                raise CancelledError
            advance(share)

        def chain(stream: np.random.Generator) -> list[Floats]:
            return nuts.run_chain(
                problem,
                design.model,
                design.scale.link,
                self.iterations,
                self.acceptance,
                stream,
                on_stride,
            )

        pool = ThreadPoolExecutor(self.threads)
        try:
            chains = list(pool.map(chain, rng.spawn(self.chains)))
        finally:
            stopped.set()
            pool.shutdown(wait=False, cancel_futures=True)
        return [np.array(part) for part in zip(*chains, strict=True)]


def _waic(design: SpeciesDesign, sample: Sample) -> Floats:
    scored = slice(None, None, max(1, len(sample.phi) // _SCORED))
    weights, phi, waic = sample.weights[scored], sample.phi[scored], np.empty(len(design.plants))
    for run, plants in design.plants.pieces(len(phi)):
        piece = replace(design, plants=plants)
        log_mean = np.array([piece.log_mean(each) for each in weights])
        waic[run] = pointwise_waic(plants.seeds, log_mean, phi)
    return waic


def diagnose(values: Floats, divergences: int) -> dict[str, float | int | bool]:
    """The worst R-hat and effective sample sizes of values given as [chain, draw, parameter]."""
    data = arviz.convert_to_dataset(values)
    r_hat = float(np.max(arviz.rhat(data)["x"].to_numpy()))
    bulk, tail = (
        float(np.min(arviz.ess(data, method=method)["x"].to_numpy())) for method in ("bulk", "tail")
    )
    return {
        "converged": bool(mixed(r_hat, min(bulk, tail))) and divergences == 0,
        "r_hat": r_hat,
        "ess_bulk": bulk,
        "ess_tail": tail,
        "divergences": divergences,
    }
