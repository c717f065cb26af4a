"""End states beside `scipy.optimize.milp` with exclusion cuts, and their cost against size."""

import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

import sympatry
from harness import DATA, Row, best_times, memory_kilobytes, on_path, show
from sympatry import _core
from sympatry._wording import counted
from sympatry.community.kernel import System
from sympatry.community.states.budgeted import roles_within
from sympatry.community.states.search import Limits, search


def _with_unit_diagonal(rng, effects):
    np.fill_diagonal(effects, 1)
    return effects, rng.uniform(0.5, 1.5, len(effects))


def competing(n, seed=1):
    """Simulated: effects on others are gamma with mean 0.7 and SD 0.3."""
    rng = np.random.default_rng(seed)
    return _with_unit_diagonal(rng, rng.gamma((0.7 / 0.3) ** 2, 0.3**2 / 0.7, (n, n)))


def mixed(n, seed=1):
    """Simulated: effects on others are normal with mean 0.3 and SD 0.4."""
    rng = np.random.default_rng(seed)
    return _with_unit_diagonal(rng, rng.normal(0.3, 0.4, (n, n)))


def weak(n, seed=1):
    """Simulated: effects on others are small enough for diagonal stability."""
    rng = np.random.default_rng(seed)
    return _with_unit_diagonal(rng, rng.normal(3 / n, 0.6 / n**0.5, (n, n)))


def textbook(n, seed=1):
    """Simulated: the same competitors, with every growth rate 1."""
    return competing(n, seed)[0], np.ones(n)


def island_pool(n, seed=1):
    """Simulated: a tenth of the pairs compete, with effects that are exponential with mean 2."""
    rng = np.random.default_rng(seed)
    linked = np.triu(rng.random((n, n)) < 0.1, 1)
    return np.eye(n) + rng.exponential(2, (n, n)) * (linked | linked.T), np.ones(n)


def with_milp(A, r):
    """The saturated subsets of competitors: a binary for each species, and a cut for each found."""
    n = len(r)
    most = r / A.diagonal()
    slack = A @ most - r
    constraints = [
        LinearConstraint(np.hstack([A, np.zeros((n, n))]), lb=r),
        LinearConstraint(np.hstack([A, np.diag(slack)]), ub=r + slack),
        LinearConstraint(np.hstack([np.eye(n), -np.diag(most)]), ub=0),
    ]
    options = {"integrality": np.repeat([0, 1], n), "bounds": Bounds(0, [*most, *np.ones(n)])}
    found = []
    while (solution := milp(np.zeros(2 * n), constraints=constraints, **options)).success:
        present = solution.x[n:] > 0.5
        found.append(tuple(np.flatnonzero(present).tolist()))
        cut = np.append(np.zeros(n), np.where(present, 1, -1))
        constraints.append(LinearConstraint(cut, ub=present.sum() - 1))
    return found


def listed(A, r, threads=1):
    found = sympatry.end_states(A, r, threads)
    assert found.complete
    return list(found.subsets())


def against_milp():
    A, r = competing(40)
    theirs = []
    [peer] = best_times(lambda: theirs.extend(with_milp(A, r)), rounds=1)
    [ours] = best_times(partial(listed, A, r), rounds=20)
    assert sorted(theirs) == sorted(listed(A, r))
    case = "End states, 40 competing species"
    return Row(case, ours, "`milp` with exclusion cuts", peer, 1000, f"{len(theirs)} states")


def against_careful_steps(n, seeds):
    """Beside the search of version 0.2, which still settles what the quick steps leave in doubt."""
    systems, counts = [System(*textbook(n, seed)) for seed in seeds], []

    def ours():
        counts.append([len(listed(system.A, system.r)) for system in systems])

    def theirs():
        counts.append([len(search(system, Limits(careful=True)).members) for system in systems])

    path = "avx2" if "avx2" in _core.supported_simd() else "plain"
    mine, peer = on_path(path, partial(best_times, ours, theirs, rounds=1))
    assert counts[0] == counts[1]
    case = f"End states, {n} competitors with r = 1, {counted(len(seeds), 'matrix', 'matrices')}"
    return Row(f"{case}, {path}", mine, "version 0.2", peer, 3, counted(sum(counts[0]), "state"))


def hopeless(case, A, r):
    found = []
    [seconds] = best_times(lambda: found.append(sympatry.end_states(A, r, 1)), rounds=1)
    assert not found[0].complete
    note = f"{found[0].n_stable} attractors; forecast {found[0].seconds_needed / 3600:,.1f} hours"
    return Row(f"Early stop, {case}", seconds, note=note)


def timed(case, A, r, rounds=2):
    states = []
    [seconds] = best_times(lambda: states.append(len(listed(A, r))), rounds=rounds)
    return Row(case, seconds, note=counted(states[0], "state"))


def alone(n, seed=1):
    """One search in a process of its own, so that its peak memory can be read."""
    output = subprocess.check_output([sys.executable, __file__, str(n), str(seed)])
    seconds, count, megabytes = map(float, output.split())
    note = f"{count:.0f} states; {megabytes:.0f} MB"
    return Row(f"End states, {n} competing species", seconds, note=note)


def grassland():
    base, slope, growth = (
        pd.read_csv(DATA / "grassland" / f"{name}.csv", index_col=0)
        for name in ("interactions", "interactions_per_intensity", "growth")
    )
    levels = [
        (-(base + level * slope), growth["Intrinsic"] + level * growth["LUI"])
        for level in np.arange(0.5, 3.1, 0.5)
    ]
    [seconds] = best_times(lambda: [listed(*level) for level in levels])
    return Row("End states, 51 grassland species at 6 intensities", seconds)


def rows():
    yield against_milp()
    yield against_careful_steps(50, range(1, 6))
    yield against_careful_steps(60, [1])
    blocks = block_diag(*(textbook(50, seed)[0] for seed in (1, 3)))
    yield timed("End states, 100 competitors with r = 1 in two blocks", blocks, np.ones(100))
    yield hopeless("100 competitors with r = 1", *textbook(100))
    yield hopeless("100 species of a sparse island pool", *island_pool(100))
    A, r = competing(100, 2)
    yield timed("End states, 100 competing species", A, r)
    [seconds] = best_times(lambda: sympatry.end_states(A, r, 1).states, rounds=1)
    yield Row("The same, with basins from 100 starts", seconds)
    two, one = best_times(*(partial(listed, *textbook(50, 2), n) for n in (2, 1)), rounds=3)
    yield Row("End states, 50 competitors with r = 1, two threads", two, "one thread", one, 1.7)
    yield alone(150)
    yield timed("End states, 1,000 species with the certificate", *weak(1000))
    if DATA.is_dir():
        yield grassland()


def scaling():
    for n in (60, 80, 100, 125, 150, 175, 200):
        yield alone(n)
    for n in (50, 60, 70):
        yield timed(f"End states, {n} species of mixed signs", *mixed(n), rounds=1)
    yield timed("End states, 3,000 species with the certificate", *weak(3000), rounds=1)
    for path in _core.supported_simd():
        case = f"End states, 100 competing species, {path}"
        yield on_path(path, partial(timed, case, *competing(100, 2)))
    A, r = mixed(200)
    [seconds] = best_times(partial(roles_within, System(A, r - 0.8)))
    yield Row("Roles, 200 species of mixed signs", seconds)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        show(rows())
    else:
        community = competing(*map(int, sys.argv[1:]))
        cpu = os.environ.get("SYMPATRY_BENCH_CLOCK") == "cpu"
        clock = time.process_time if cpu else time.perf_counter
        listed(*competing(3))
        start = clock()
        count = len(listed(*community))
        print(clock() - start, count, memory_kilobytes() / 1000)
