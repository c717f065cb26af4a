"""The shuffle null and the simulator, beside Numba and NumPy."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import numba_peers
from harness import DATA, Row, best_times, on_path, show
from sympatry import _core, frequency_dependence, simulate_immigration
from sympatry._core import frequency as core
from sympatry.frequency.estimate import CommunityEstimate
from sympatry.frequency.immigration.scenarios import FREQUENCIES
from sympatry.frequency.reading import choices_of, read_series

TABLES = {"birds_hubbard.txt": 5000, "plants_jornada_gs.txt": 512}
FOLDER = DATA / "timeseries"


def numpy_null(counts, paired, shuffles, cells):
    """Vectorised over shuffles, in batches of `cells` so that they stay in cache."""
    rng = np.random.default_rng(1)
    columns = np.ascontiguousarray(counts.T[counts.any(axis=0)])
    batch = max(2, cells // columns.size)
    patterns = []
    for done in range(0, shuffles, batch):
        shape = (min(batch, shuffles - done), *columns.shape)
        n = rng.permuted(np.broadcast_to(columns, shape), axis=2)
        present = n > 0
        pair = present[..., :-1] & present[..., 1:] & paired[:-1]
        x = n[..., :-1] * pair
        x *= 1 / np.maximum(n.sum(axis=1, keepdims=True)[..., :-1], 1e-300)
        n += ~present
        y = np.diff(np.log(n, out=n))
        y *= pair
        k, sum_x, sum_y = pair.sum(axis=2), x.sum(axis=2), y.sum(axis=2)
        with np.errstate(all="ignore"):
            slope = (np.vecdot(x, y) - sum_x * sum_y / k) / (np.vecdot(x, x) - sum_x**2 / k)
            f = (sum_x - sum_y / slope) / k
            kept = (k > 1) & (slope < 0) & (f > 0) & (f <= 1)
            u, v, m = np.log(np.where(kept, f, 1)), np.log(np.where(kept, -slope, 1)), kept.sum(1)
            patterns.append((np.vecdot(u, v) - u.sum(axis=1) * v.sum(axis=1) / m) / (m - 1))
    return np.concatenate(patterns)


def numpy_simulation(f, runs, steps):
    """The stabilized scenario and an observer with k = 10f, vectorised over runs."""
    rng = np.random.default_rng(1)
    abundance = np.empty((steps + 1, runs, *f.shape))
    abundance[0] = 1000 * f
    for t, now in enumerate(abundance[:-1]):
        n = rng.poisson(now * np.exp(f - now / now.sum(axis=2, keepdims=True)))
        abundance[t + 1] = 0.9 * n + 0.1 * n[:, ::-1]
    size = 10 * f[0]
    return rng.poisson(
        rng.standard_gamma(size, (steps + 1, runs, len(size))) * abundance[:, :, 0] / size
    )


def our_simulation(f, runs, steps, threads=1):
    options = {"seed": 1, "threads": threads}
    model = {"immigration": 0.1, "steps": steps, "runs": runs}
    abundance, _, _ = core.simulate(1000 * f, f, -np.ones_like(f), **model, **options)
    return core.sample_counts(
        abundance[:, :, 0], np.tile(10 * f[0], steps + 1), seed=2, threads=threads
    )


def our_null(counts, paired, shuffles, threads=1):
    group = np.zeros(len(paired))
    return core.shuffle_test(
        counts[None], paired, group, shuffles=shuffles, seed=1, threads=threads
    )[1][0]


def agree(ours, theirs):
    """Both did the same job: their means differ only by chance."""
    ours, theirs = (values[np.isfinite(values)] for values in (ours, theirs))
    error = np.sqrt(ours.var() / ours.size + theirs.var() / theirs.size)
    assert abs(ours.mean() - theirs.mean()) < 5 * error


def design_of(name):
    (series,) = read_series(FOLDER / name, choices_of(None, None, None), name).communities
    design = CommunityEstimate(series).design
    return design.counts, design.paired


def beside_numba(case, ours, peer) -> Iterator[Row]:
    paths = _core.supported_simd()[::-1]
    *times, theirs = best_times(*(partial(on_path, path, ours) for path in paths), peer, rounds=3)
    for path, seconds in zip(paths, times, strict=True):
        yield Row(f"{case}, {path}", seconds, "Numba", theirs)


def rows() -> Iterator[Row]:
    for name, shuffles in TABLES.items():
        table = design_of(name)
        ours = partial(our_null, *table, shuffles)
        peers = [partial(numpy_null, *table, shuffles, cells) for cells in (15_000, 200_000)]
        agree(ours(), peers[0]())
        mine, *theirs = best_times(ours, *peers, rounds=3)
        case = f"Null, {name}, {shuffles:,} shuffles"
        yield Row(case, mine, "NumPy", min(theirs), 20, "the better of two batch sizes")
        compiled = partial(numba_peers.shuffle_null, *table, shuffles)
        agree(ours(), compiled())
        yield from beside_numba(case, ours, compiled)

        many = partial(our_null, *table, 16 * shuffles)
        one, two = best_times(many, partial(many, threads=2))
        yield Row(f"Null, {name}, two threads", two, "one thread", one, 1.8)
        (whole,) = best_times(partial(frequency_dependence, FOLDER / name, seed=1, threads=1))
        yield Row(
            f"frequency_dependence({name}), 5,000 shuffles", whole, note="with reading the file"
        )

    f = np.array([FREQUENCIES, FREQUENCIES[::-1]])
    ours, peer = (partial(run, f, 2000, 20) for run in (our_simulation, numpy_simulation))
    agree(ours()[:, -1].sum(axis=1), peer()[-1].sum(axis=1))
    mine, theirs = best_times(ours, peer)
    yield Row("Simulator and observer, 2,000 runs", mine, "NumPy", theirs)
    compiled = partial(numba_peers.simulation, f, 2000, 20, np.random.default_rng(1))
    agree(ours()[:, -1].sum(axis=1), compiled()[:, -1].sum(axis=1))
    yield from beside_numba("Simulator and observer, 2,000 runs", ours, compiled)
    study = partial(simulate_immigration, replicates=500, seed=1)
    one, two = best_times(partial(study, threads=1), partial(study, threads=2), rounds=3)
    yield Row(
        "simulate_immigration, 4,000 tests of 999 shuffles, two threads", two, "one thread", one
    )


def scaling() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    for years, species in ((40, 25), (400, 25), (40, 250), (4000, 25)):
        counts = rng.poisson(np.geomspace(1, 50, species), (years, species)).astype(float)
        (seconds,) = best_times(
            partial(our_null, counts, np.arange(years) < years - 1, 1024), rounds=2
        )
        yield Row(f"Null, {years:,} rows of {species} species, 1,024 shuffles", seconds)
    for replicates in (200, 2000):
        (seconds,) = best_times(
            partial(simulate_immigration, replicates=replicates, seed=1, threads=1), rounds=2
        )
        yield Row(f"simulate_immigration, {replicates:,} replicates", seconds)


if __name__ == "__main__":
    show([*rows(), *scaling()])
