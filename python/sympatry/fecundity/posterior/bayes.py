"""The unpooled bayes method: NumPyro's chains on threads. It needs the `bayes` extra."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

import numpy as np

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.fecundity.posterior.design import Posterior, Sample, SpeciesDesign
from sympatry.fecundity.posterior.guide import PaddedShape, pose
from sympatry.fecundity.posterior.laplace import approximate
from sympatry.fecundity.posterior.likelihood import pointwise_waic
from sympatry.fecundity.posterior.mixing import diagnose

try:
    from sympatry.fecundity.posterior import nuts
except ImportError as error:
    raise InputError(
        f"Without pooling, the bayes method needs NumPyro ({error}). Install sympatry's bayes "
        'extra: in its source folder, pip install ".[bayes]". The default fit does not need it.'
    ) from None

_SCORED = 1000  # draws for the information criterion


@dataclass(frozen=True)
class Sampler:
    """The settings, and the one compiled shape, that the chains of all species share."""

    shape: PaddedShape
    chains: int
    iterations: int
    acceptance: float
    threads: int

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
            futures = [pool.submit(chain, stream) for stream in rng.spawn(self.chains)]
            # On Windows, a wait without a timeout ignores Ctrl-C.
            while wait(futures, timeout=0.1).not_done:
                pass
            chains = [future.result() for future in futures]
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
