"""The Bayesian fit: chains on threads, and their diagnostics. It needs the `bayes` extra."""

import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.fecundity.cautions import mixed
from sympatry.fecundity.laplace import approximate
from sympatry.fecundity.model import Design, Posterior, Sample, pointwise_waic

try:
    with warnings.catch_warnings():
        # ArviZ announces its next major version when it is imported.
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    from sympatry.fecundity import nuts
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
        designs: list[Design],
        *,
        chains: int,
        iterations: int,
        acceptance: float,
        threads: int,
    ) -> None:
        self.shape = nuts.Shape.holding(designs)
        self.chains, self.iterations = chains, iterations
        self.acceptance, self.threads = acceptance, threads

    def fit(
        self,
        design: Design,
        draws: int,
        rng: np.random.Generator,
        advance: Callable[[float], None],
    ) -> Posterior:
        """Samples one species' posterior; the calls of `advance` add up to 1."""
        weights, spread, phi, diverging = self._run(design, rng, advance)
        terms, columns = design.shape
        weights = weights[:, :, :terms, :columns]
        spread = spread[:, :, :terms, : len(design.groupings)]
        kept = phi.size
        sample = Sample(
            weights=weights.reshape(kept, terms, columns),
            spread=spread.reshape(kept, terms, len(design.groupings)),
            phi=phi.ravel(),
        )
        scored = slice(None, None, max(1, kept // _SCORED))
        log_mean = np.array([design.log_mean(w) for w in sample.weights[scored]])
        flat = [part.reshape(*phi.shape, -1) for part in (weights, spread, phi)]
        return Posterior(
            sample=sample,
            draws=sample.weights[rng.choice(kept, draws, replace=False)],
            waic=pointwise_waic(design.seeds, log_mean, sample.phi[scored]),
            diagnostics=diagnose(np.concatenate(flat, axis=2), int(diverging.sum())),
        )

    def _run(
        self, design: Design, rng: np.random.Generator, advance: Callable[[float], None]
    ) -> list[Floats]:
        """What `nuts.run_chain` gives, with the chains along a new first axis."""
        problem = nuts.pose(design, approximate(design), self.shape)
        share = 1 / (self.chains * -(-self.iterations // nuts.STRIDE))
        stopped = threading.Event()

        def on_stride() -> None:
            if stopped.is_set():
                raise CancelledError
            advance(share)

        def chain(stream: np.random.Generator) -> list[Floats]:
            return nuts.run_chain(
                problem, design.model, self.iterations, self.acceptance, stream, on_stride
            )

        pool = ThreadPoolExecutor(self.threads)
        try:
            chains = list(pool.map(chain, rng.spawn(self.chains)))
        finally:
            stopped.set()
            pool.shutdown(wait=False, cancel_futures=True)
        return [np.array(part) for part in zip(*chains, strict=True)]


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
