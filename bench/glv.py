"""The Lotka–Volterra integrator beside LSODA and CVODE.

`python bench/glv.py presets` compares the presets, at 50 pools, with reference values instead.
"""

import multiprocessing
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint, solve_ivp
from sksundae.cvode import CVODE

from harness import Row, best_times, memory_kilobytes, show
from sympatry import integrate_glv, simulate_islands
from sympatry._checks import Floats
from sympatry.islands.assembly import draw_pool
from sympatry.islands.own import Own
from sympatry.islands.scenario import Scenario

TIME, RTOL = 1000.0, 1e-6
# The peers need an absolute tolerance. This one resolves the threshold of 1e-5 to 0.01%.
ATOL = 1e-9
SPARSE = {"distribution": "exponential", "connectance": 0.1, "rate": 0.5}


class Island(NamedTuple):
    r: Floats
    M: Floats
    x0: Floats
    m: float

    def rates(self, _time: float, x: Floats) -> Floats:
        return x * (self.r + self.M @ x) + self.m

    def jacobian(self, _time: float, x: Floats) -> Floats:
        matrix = x[:, None] * self.M
        matrix.flat[:: len(x) + 1] += self.r + self.M @ x
        return matrix


def ladder(scenario: Scenario) -> list[Island]:
    """Each area of the scenario, with a pool of its own."""
    islands = []
    for replicate, (size, coupling, m) in enumerate(scenario.islands(scenario.ladder())):
        r, capacity, interactions, x0 = draw_pool(scenario, Own(), 1, replicate)
        matrix = coupling * interactions
        np.fill_diagonal(matrix, -r / (capacity * size))
        islands.append(Island(r, matrix, x0, m))
    return islands


def ours(island: Island) -> Floats:
    return np.asarray(integrate_glv(*island[:3], TIME, island.m, RTOL).abundance)


def lsoda(island: Island, rtol: float = RTOL, atol: float = ATOL) -> Floats:
    options = {"jac": island.jacobian, "rtol": rtol, "atol": atol}
    return solve_ivp(island.rates, (0, TIME), island.x0, "LSODA", **options).y[:, -1]


def lsoda_by_odeint(island: Island) -> Floats:
    """The same solver without a return to Python after every step."""
    options = {"Dfun": island.jacobian, "rtol": RTOL, "atol": ATOL, "mxstep": 10**6}
    return odeint(island.rates, island.x0, [0, TIME], tfirst=True, **options)[-1]


def cvode(island: Island) -> Floats:
    def rates(time: float, x: Floats, out: Floats) -> None:
        out[:] = island.rates(time, x)

    def jacobian(time: float, x: Floats, _rates: Floats, out: Floats) -> None:
        out[:] = island.jacobian(time, x)

    solver = CVODE(rates, jacfn=jacobian, rtol=RTOL, atol=ATOL, max_num_steps=10**6)
    return solver.solve(np.array([0, TIME]), island.x0).y[-1]


Solver = Callable[[Island], Floats]
PEERS: dict[str, Solver] = {"LSODA": lsoda, "LSODA (odeint)": lsoda_by_odeint, "CVODE": cvode}


def errors(found: Floats, exact: Floats) -> str:
    """The worst error: relative to each species (or the threshold), and to the commonest."""
    gap = np.abs(found - exact)
    return f"{(gap / (exact + 1e-5)).max():.0e} / {(gap / exact.max(axis=1)[:, None]).max():.0e}"


def beside_peers(case: str, islands: list[Island], peers: list[str], rounds: int) -> Iterator[Row]:
    found: dict[Solver, Floats] = {}

    def run(solver: Solver) -> None:
        found[solver] = np.array([solver(island) for island in islands])

    solvers = [ours, *(PEERS[name] for name in peers)]
    mine, *theirs = best_times(*(partial(run, solver) for solver in solvers), rounds=rounds)
    exact = np.array([lsoda(island, 1e-12, 1e-20) for island in islands])
    for name, seconds in zip(peers, theirs, strict=True):
        note = (
            f"error by species / overall: {errors(found[ours], exact)}, "
            f"peer {errors(found[PEERS[name]], exact)}"
        )
        target = 10 if name == "LSODA" and len(exact[0]) == 100 else None
        yield Row(case, mine / len(islands), name, seconds / len(islands), target, note)


def large(species: int, connectance: float = 1.0) -> Island:
    """An island on which a dense pool of any size loses a good share of its species."""
    area = 30.0 * species
    return ladder(Scenario(species, connectance=connectance, reference_area=area, n_areas=1))[0]


def peak_megabytes() -> float:
    """How much one integration of 1,000 species raises the peak memory of a process, on Linux."""
    island = large(1000)
    ours(large(10))
    Path("/proc/self/clear_refs").write_text("5")
    before = memory_kilobytes("VmRSS")
    ours(island)
    return (memory_kilobytes() - before) / 1000


def rows() -> Iterator[Row]:
    for case, options, peers in (
        ("dense", {}, list(PEERS)),
        ("dense, immigration", {"immigration": 0.01}, ["LSODA"]),
        ("sparse and skewed, immigration", {"immigration": 0.01, **SPARSE}, ["LSODA"]),
    ):
        yield from beside_peers(
            f"Island, 100 species, {case}", ladder(Scenario(**options)), peers, 3
        )
    yield from beside_peers("Island, 1,000 species, dense", [large(1000)], ["LSODA"], 1)

    for species in (100, 1000):
        pair = (partial(ours, large(species, connectance)) for connectance in (0.1, 1.0))
        sparse, dense = best_times(*pair)
        note = ""
        if species == 1000 and sys.platform == "linux":
            with multiprocessing.get_context("spawn").Pool(1) as fresh:
                note = (
                    f"the dense pool takes {fresh.apply(peak_megabytes):.0f} MB beyond its matrix"
                )
        yield Row(
            f"Island, {species:,} species, connectance 0.1", sparse, "dense", dense, None, note
        )

    sweep = partial(simulate_islands, "immigration", seed=1)
    two, one = best_times(partial(sweep, threads=2), partial(sweep, threads=1), rounds=3)
    yield Row("1,500 islands with their fits, two threads", two, "one thread", one, 1.8)


def scaling() -> Iterator[Row]:
    for species in (10, 30, 100, 300, 1000, 3000):
        (seconds,) = best_times(partial(ours, large(species)), rounds=2)
        yield Row(f"Island, {species:,} species, dense", seconds)
    for pools in (50, 500):
        (seconds,) = best_times(partial(simulate_islands, pools=pools, seed=1, threads=1), rounds=1)
        yield Row(f"{pools} pools on 15 areas", seconds)


# Mean richness on the largest and smallest island, z and the ratio, from LSODA on 8 to 25 pools.
REFERENCE = {
    "no-immigration": ["100 → 28, 0.21, 2.2", "89 → 45, 0.28, 1.3"],
    "immigration": ["100 → 45, 0.42, 0.7", "99 → 45, 0.33, 1.0"],
    "gamma": ["z 0.45", "z 0.39", "z 0.33", "z 0.27", "z 0.20"],
    "skew": ["100 → 51, 0.30, 1.65", "100 → 42, 0.42, 0.6"],
}


def presets(seed: int = 1) -> None:
    print("| Preset | Scenario | Richness | z | Ratio | Verdict | Reference |\n" + "|---" * 7 + "|")
    for preset, references in REFERENCE.items():
        result = simulate_islands(preset, seed=seed)
        for row, reference in zip(result.verdicts.itertuples(), references, strict=True):
            mean = result.curve["mean"][result.curve["scenario"] == row.scenario].to_numpy()
            print(
                f"| {preset} | {row.scenario} | {mean[0]:.1f} → {mean[-1]:.1f} "
                f"| {row.z:.3f} ({row.z_low:.3f}–{row.z_high:.3f}) "
                f"| {row.ratio:.2f} ({row.ratio_low:.2f}–{row.ratio_high:.2f}) "
                f"| {row.verdict} | {reference} |"
            )


if __name__ == "__main__":
    if sys.argv[1:] == ["presets"]:
        presets()
    else:
        show([*rows(), *scaling()])
