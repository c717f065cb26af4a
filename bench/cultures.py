"""The fit to sown cultures: its gradient beside jitted JAX, the whole fit, and its memory."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from harness import DATA, Row, best_times, memory_kilobytes, show
from sown_studies import sown_study
from sympatry import _core, fit_time_series
from sympatry._checks import Floats
from sympatry.lotka_volterra.fitting.series_table import read_series
from sympatry.lotka_volterra.fitting.sown.experiment import SownExperiment
from sympatry.lotka_volterra.fitting.sown.search import CEILING, SownPosterior, best_fit

GUT = DATA / "cultures/gut.csv"
HEUN_STEPS = 96
Gradient = Callable[[], Floats]


def our_gradient(fit: SownPosterior, tolerance: float, threads: int = 1) -> Gradient:
    sowing, records = fit.experiment.sowing, fit.errors.records(fit.experiment)
    kernel, starts = sowing.kernel(CEILING, threads), fit.point.starts[sowing.members]
    return lambda: kernel.loss(fit.point.coefficients, starts, tolerance, *records).by_coefficients


def jax_gradient(fit: SownPosterior, kind: type) -> Gradient:
    """The same loss by Heun's method on dense matrices, all cultures at once.

    A culture's steps are shared among its intervals, so that every sample falls on a step.
    """
    import jax
    import jax.numpy as jnp

    experiment, records = fit.experiment, fit.errors.records(fit.experiment)
    sowing, n = experiment.sowing, experiment.n
    steps, ends = np.zeros((HEUN_STEPS, len(sowing.counts), 1)), []
    for culture in range(len(sowing.counts)):
        lengths = sowing.lengths[sowing.culture == culture]
        shares = np.cumsum(lengths) / lengths.sum() * (HEUN_STEPS - len(lengths))
        counts = 1 + np.diff(shares.round().astype(int), prepend=0)
        steps[:, culture, 0] = np.repeat(lengths / counts, counts)
        ends += list(np.cumsum(counts) - 1)
    cells = np.array(ends)[np.nonzero(sowing.cells)[0]], experiment.culture, experiment.species
    held = steps, sowing.members, fit.point.starts, records.targets, records.weights
    lengths, members, starts, targets, weights = (jnp.asarray(x, kind) for x in held)
    offsets = jnp.asarray(records.offsets[experiment.species], kind)

    def loss(coefficients: Any) -> Any:
        def rates(u: Any) -> Any:
            return (coefficients[:, 0] - (jnp.exp(u) * members) @ coefficients[:, 1:].T) * members

        def step(u: Any, h: Any) -> Any:
            first = rates(u)
            u = u + h / 2 * (first + rates(u + h * first))
            return u, u

        logs = jax.lax.scan(step, starts, lengths)[1][cells]
        errors = weights * (jnp.log(jnp.exp(logs) + offsets) - targets)
        errors = jnp.where(records.at_most, jnp.maximum(errors, 0), errors)
        return (errors**2 / (1 + jnp.sqrt(1 + (errors / records.bend) ** 2))).sum()

    compiled = jax.jit(jax.value_and_grad(loss))
    point = jnp.asarray(fit.point.coefficients.reshape(n, -1), kind)
    return lambda: np.asarray(compiled(point)[1]).ravel()


def gradients() -> Iterator[Row]:
    """Run in a process of its own, which JAX finds held to one core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    import jax

    jax.config.update("jax_enable_x64", True)
    (series,) = read_series(GUT, None, None, None)[0].values()
    fit = best_fit(SownExperiment.of(series), 1)[0]
    exact = our_gradient(fit, 1e-10)()

    def error(gradient: Gradient) -> float:
        return float(np.linalg.norm(gradient() - exact) / np.linalg.norm(exact))

    peers = {f"JAX, {kind.__name__}": jax_gradient(fit, kind) for kind in (np.float32, np.float64)}
    allowed = min(map(error, peers.values()))
    # The first is about that of the fit's own search.
    tolerance = next(t for t in 10.0 ** -np.arange(3, 9) if error(our_gradient(fit, t)) <= allowed)
    ours = our_gradient(fit, tolerance)
    note = f"relative error {error(ours):.1g}, against {allowed:.1g} from {HEUN_STEPS} Heun steps"
    paths = _core.supported_simd()
    for path in paths[1:] or paths:
        os.environ["SYMPATRY_SIMD"] = path
        seconds, *theirs = best_times(ours, *peers.values(), rounds=15)
        fastest, name = min(zip(theirs, peers, strict=True))
        yield Row(f"Gradient on gut.csv, one core, {path}", seconds, name, fastest, 8, note)
    if len(cores) > 1:
        os.sched_setaffinity(0, cores)
        os.environ["SYMPATRY_SIMD"] = (paths[1:] or paths)[0]
        two, one = best_times(our_gradient(fit, tolerance, 2), ours, rounds=200)
        yield Row(f"The same on two threads, {_core.active_simd()}", two, "one thread", one, 1.7)


def whole_fit() -> Iterator[Row]:
    os.environ["SYMPATRY_SIMD"] = _core.supported_simd()[:2][-1]
    (seconds,) = best_times(partial(fit_time_series, GUT, 1, threads=1), rounds=1)
    case = f"Fit of gut.csv with its draws and check, one core, {_core.active_simd()}"
    yield Row(case, seconds, note="the target is 30 s")


def large_fit(count: int, whole: bool) -> Iterator[Row]:
    table, truth = sown_study(np.random.default_rng(1), 100, count, largest=12, times=(0, 8, 36))
    options: dict[str, Any] = {} if whole else {"draws": 20, "check": False}
    start = time.process_time()
    fit = fit_time_series(table, 1, threads=1, **options)
    seconds = time.process_time() - start
    rows = fit.coefficients
    covered = ((rows["low"] <= truth.ravel()) & (truth.ravel() <= rows["high"])).mean()
    note = f"peak memory {memory_kilobytes() / 1000:.0f} MB; 90% intervals cover {covered:.0%}"
    how = "with its draws and check" if whole else "with 20 draws"
    yield Row(f"Fit of 100 simulated species in {count:,} cultures, {how}", seconds, note=note)


PARTS: dict[str, Callable[[], Iterator[Row]]] = {
    "gradients": gradients,
    "gut": whole_fit,
    "1000": partial(large_fit, 1000, whole=False),
    "2000": partial(large_fit, 2000, whole=False),
    "2000-whole": partial(large_fit, 2000, whole=True),
}


def rows(parts: list[str] | None = None) -> Iterator[Row]:
    """Each part runs in a process of its own, for the sake of its cores and its peak memory."""
    usual = ["gradients", "gut"] if GUT.exists() else []
    for part in parts or [*usual, "1000", "2000"]:
        done = subprocess.run(
            [sys.executable, __file__, "--part", part], stdout=subprocess.PIPE, check=True
        )
        yield from (Row(**fields) for fields in json.loads(done.stdout))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--part"]:
        print(json.dumps([vars(row) for row in PARTS[sys.argv[2]]()]))
    else:
        show(rows(sys.argv[1:]))
