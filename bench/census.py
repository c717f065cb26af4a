"""The census beside Numba and `numpy.linalg.solve`, and its cost against size."""

import subprocess
import sys
import time
from functools import partial
from itertools import combinations

import numpy as np

import sympatry
from harness import DATA, Row, best_times, memory_kilobytes, on_path, show
from sympatry import _core
from sympatry._wording import counted
from sympatry.community import kernel
from sympatry.community.kernel import System
from sympatry.community.one_plot import systems_of
from sympatry.runs.pieces import Machine
from sympatry.study.parameters import yearly_parameters


def competitive(n, seed=1):
    """Simulated: self-limitation 1, competition uniform on (0, 0.6), growth rates near 1."""
    rng = np.random.default_rng(seed)
    A = rng.uniform(0, 0.6, (n, n))
    np.fill_diagonal(A, 1)
    return A, rng.uniform(0.9, 1.1, n)


def mixed(n, seed=1):
    """Simulated: every entry standard normal, so small pivots are common."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n, n)), rng.normal(size=n)


def weakly_coupled(n, seed=1):
    """Simulated: self-limitation 1, other effects normal with SD 0.28, growth rates 1."""
    A = np.random.default_rng(seed).normal(0, 0.28, (n, n))
    np.fill_diagonal(A, 1)
    assert np.linalg.eigvalsh(A + A.T).min() < 0
    return A, np.ones(n)


def consumers(n, resources, seed=1):
    """Simulated: species that share a few resources, so A has low rank but for rounding."""
    uses = np.random.default_rng(seed).random((n, resources))
    return uses @ uses.T, uses.sum(axis=1)


def numpy_equilibria(A, r, index):
    """The matrices of a batch of subsets, their abundances, and which of them are feasible."""
    matrices = A[index[:, :, None], index[:, None, :]]
    # The ufunc behind numpy.linalg.solve gives NaN for a singular matrix, where the wrapper
    # would raise and lose the batch.
    with np.errstate(all="ignore"):
        x = np.linalg._umath_linalg.solve1(matrices, r[index])
    return matrices, x, (x > 0).all(axis=1)


def numpy_feasible(A, r, subsets):
    """The number of feasible subsets in plain floating point. It does not test for invasion."""
    return sum(int(numpy_equilibria(A, r, index)[2].sum()) for index in subsets)


def numpy_stable(system, subsets):
    """The number of stable subsets, from the eigenvalues of the feasible ones."""
    stable = 0
    for index in subsets:
        matrices, x, feasible = numpy_equilibria(system.A, system.r, index)
        if system.renewal is not None:
            x = x * system.renewal[index]
        mu = np.linalg.eigvals(x[feasible, :, None] * matrices[feasible])
        inside = mu.real > 0 if system.renewal is None else abs(1 - mu) < 1
        stable += int(inside.all(axis=1).sum())
    return stable


def subsets_by_size(n, most=None, batch=2048):
    """Index arrays, in batches that fit in cache. Making them is not timed."""
    sizes = range(1, (most or n) + 1)
    by_size = (np.array(list(combinations(range(n), size))) for size in sizes)
    return [index[at : at + batch] for index in by_size for at in range(0, len(index), batch)]


def dense(name, A, r):
    import numba_peers  # not at the top, where it would add to the peak memory of `alone`

    subsets = subsets_by_size(len(r))
    found = sympatry.census(A, r)
    assert found.n_feasible == numpy_feasible(A, r, subsets)
    assert (found.n_feasible, found.n_saturated) == numba_peers.census(A, r)
    paths = _core.supported_simd()[::-1]

    def ours():
        return [sympatry.census(A, r, threads=1) for _ in range(10)]

    *times, compiled, theirs = best_times(
        *(partial(on_path, path, ours) for path in paths),
        partial(numba_peers.census, A, r),
        lambda: numpy_feasible(A, r, subsets),
        rounds=4,
    )
    for path, seconds in zip(paths, times, strict=True):
        note = f"{seconds / 10 / 2 ** len(r) * 1e9:.1f} ns per subset"
        case = f"Census, {len(r)} species, {name}, {path}"
        yield Row(case, seconds / 10, "NumPy", theirs, 150 if path == "plain" else 300, note)
        yield Row(case, seconds / 10, "Numba", compiled, note="depth-first elimination")


def stability():
    A, r = weakly_coupled(17)
    subsets = subsets_by_size(len(r))
    renewal = np.random.default_rng(1).uniform(0.3, 0.9, len(r))
    for name, system in {"": System(A, r), " of seed banks": System(A, r, renewal)}.items():
        run = partial(kernel.tally, [system], stability=True, machine=Machine(threads=1))
        [tally] = run()
        assert tally.n_stable == numpy_stable(system, subsets)
        ours, theirs = best_times(run, partial(numpy_stable, system, subsets), rounds=2)
        note = f"{ours / tally.n_feasible * 1e9:.0f} ns per feasible subset"
        yield Row(f"Census, 17 species, with stability{name}", ours, "NumPy", theirs, 30, note)


def low_rank():
    A, r = consumers(15, 5)
    subsets = subsets_by_size(len(r))
    exact, tolerant, theirs = best_times(
        *(partial(sympatry.census, A, r, 1, tolerance=tolerance) for tolerance in (0, 1e-12)),
        lambda: numpy_feasible(A, r, subsets),
    )
    yield Row("Census, 15 species on 5 resources, exact", exact, "NumPy", theirs, 1)
    yield Row("The same, tolerance 1e-12", tolerant, "NumPy", theirs, 20)


def triplets():
    A, r = competitive(150)
    subsets = subsets_by_size(len(r), most=3)
    run = partial(sympatry.census, A, r, 1, max_size=3)
    assert run().n_feasible == numpy_feasible(A, r, subsets)
    ours, theirs = best_times(run, lambda: numpy_feasible(A, r, subsets), rounds=3)
    note = f"{ours / sum(map(len, subsets)) * 1e9:.0f} ns per subset"
    return Row("Census, up to 3 of 150 species", ours, "NumPy", theirs, note=note)


def caracoles():
    names = "alpha_heterogeneous", "lambda_heterogeneous", "traits"
    alpha, fecundity, traits = (DATA / "caracoles" / f"{name}.csv" for name in names)
    study = yearly_parameters(alpha, fecundity, traits).study
    systems = systems_of(study)
    subsets = {n: subsets_by_size(n) for n in {len(system.r) for system in systems}}
    ours, theirs, early = best_times(
        lambda: [kernel.tally(systems, machine=Machine(threads=1)) for _ in range(10)],
        lambda: [numpy_feasible(s.A, s.r, subsets[len(s.r)]) for s in systems],
        lambda: [
            kernel.tally(systems, counts=False, machine=Machine(threads=1)) for _ in range(10)
        ],
    )
    note = f"{ours / 10 / sum(2 ** len(s.r) for s in systems) * 1e9:.0f} ns per subset"
    yield Row(f"Census, {len(systems)} Caracoles plot-years", ours / 10, "NumPy", theirs, 50, note)
    yield Row("The same, roles only", early / 10, "full census", ours / 10)


def rows():
    yield from dense("competition", *competitive(19))
    yield from dense("mixed signs", *mixed(19))
    yield from stability()
    yield from low_rank()
    yield triplets()
    if DATA.is_dir():
        yield from caracoles()
    A, r = competitive(25)
    two, one = best_times(
        *(lambda n=n: sympatry.census(A, r, threads=n) for n in (2, 1)), rounds=15
    )
    yield Row("Census, 25 species, two threads", two, "one thread", one, 1.8)


def alone(n, threads):
    """One census in a process of its own, so that its peak memory can be read."""
    command = [sys.executable, __file__, str(n), str(threads)]
    seconds, megabytes = map(float, subprocess.check_output(command).split())
    note = f"{seconds * threads / 2**n * 1e9:.1f} ns per subset per core; {megabytes:.0f} MB"
    return Row(f"Census, {n} species, {counted(threads, 'thread')}", seconds, note=note)


def scaling():
    for n in (16, 20, 24, 28, 30, 32):
        yield alone(n, 1)
    yield alone(34, 2)
    rng = np.random.default_rng(1)
    hard = {
        "70% zeros": (rng.normal(size=(19, 19)) * (rng.random((19, 19)) > 0.7), np.ones(19)),
        "entries 0, ½ or 1": (rng.integers(0, 3, (19, 19)) / 2, np.ones(19)),
        "Hilbert matrix": (1 / (1.0 + np.add.outer(*[np.arange(15)] * 2)), np.ones(15)),
    }
    for name, (A, r) in hard.items():
        [seconds] = best_times(lambda A=A, r=r: sympatry.census(A, r, threads=1), rounds=1)
        note = f"{seconds / 2 ** len(r) * 1e9:,.0f} ns per subset"
        yield Row(f"Census, {len(r)} species, {name}", seconds, note=note)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        A, r = competitive(int(sys.argv[1]))
        sympatry.census(A[:8, :8], r[:8])
        start = time.perf_counter()
        sympatry.census(A, r, threads=int(sys.argv[2]))
        print(time.perf_counter() - start, memory_kilobytes() / 1024)
    else:
        show(rows())
