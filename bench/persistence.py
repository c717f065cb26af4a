"""The seed-bank map against the same map in NumPy, and the persistent curve with dispersal."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd

from harness import Row, best_times, memory_kilobytes
from sympatry.models import MODELS
from sympatry.persistence.kernel import HALVINGS, Climate, Group, Schedule, simulate
from sympatry.persistence.landscape import Landscape
from sympatry.persistence.richness import persistence_with_dispersal
from sympatry.study.loading import load_inputs


def landscape(model, species, *, environments=1, plots=1, overlap=0.5):
    """Species that limit themselves more than they limit each other."""
    rng = np.random.default_rng(1)
    shape = (environments, plots, species)
    alpha = 0.1 * np.where(np.eye(species), 1, rng.uniform(0, overlap, (*shape, species)))
    fecundity = rng.uniform(*((3, 12) if model == "ricker" else (50, 300)), shape)
    g, s = (
        np.broadcast_to(rng.uniform(*ends, species), shape) for ends in [(0.3, 0.9), (0.1, 0.6)]
    )
    return Landscape(MODELS[model], alpha, fecundity, g, s)


def numpy_growth(land, runs):
    """A start, and next year's seeds for each seed: with constants folded, across all runs."""
    rng = np.random.default_rng(1)
    g = land.germination[:, 0]
    bank, seeds = (1 - g) * land.survival[:, 0], g * land.fecundity[:, 0]
    ricker = land.model.shape == np.inf
    effects = (land.alpha[:, 0] * g[:, None] * (-1 if ricker else 1)).transpose(0, 2, 1).copy()
    start = rng.uniform(1, 10, (runs, g.shape[1]) if runs > 1 else g.shape[1])
    a, b, A, each = bank[0], seeds[0], effects[0], np.arange(runs)

    def constant(N):
        return a + (b * np.exp(N @ A) if ricker else b / (1 + N @ A))

    def fluctuating(N):
        e = rng.integers(len(g), size=runs)
        C = (N @ effects)[e, each]
        return bank[e] + (seeds[e] * np.exp(C) if ricker else seeds[e] / (1 + C))

    return start, constant if len(g) == 1 else fluctuating


def with_numpy(land, runs, years):
    """The same job as ours: in logs, so that no trough underflows, and keeping the peaks."""
    start, growth = numpy_growth(land, runs)
    logs, peak = np.log(start), np.log(start)
    for _ in range(years):
        logs += np.log(growth(np.exp(logs)))
        np.maximum(peak, logs, out=peak)
    return peak


def with_bare_numpy(land, runs, years):
    """The map alone, in which a deep trough becomes a false extinction."""
    N, growth = numpy_growth(land, runs)
    for _ in range(years):
        N *= growth(N)
    return N


def with_ours(land, runs, years):
    count = len(land.alpha)
    schedule = Schedule(runs=runs, seed=1, halvings=HALVINGS, tested=years)
    climate = Climate([1 / count] * count)
    found = simulate(land, land.highest_starts(), [Group([0], 0)], schedule, climate=climate)
    assert not found.unbounded.any()


def against_numpy(model, species, runs, years, target, environments=1):
    # With little overlap no species dwindles, so NumPy is not slowed by subnormal numbers.
    land = landscape(model, species, environments=environments, overlap=1 / species)
    calls = (partial(call, land, runs, years) for call in (with_ours, with_numpy, with_bare_numpy))
    ours, theirs, bare = best_times(*calls, rounds=3)
    among = f", {environments} environments" * (environments > 1)
    case = f"{land.model.label}, {species} species{among}, {runs:,} × {years:,} years"
    note = f"{ours / runs / years * 1e9:.0f} ns a year; {bare / ours:.3g}× the bare map in NumPy"
    return Row(case, ours, "NumPy in logs", theirs, target, note)


def study(model, plots=9, species=19):
    land = landscape(model, species, plots=plots)
    names = [f"s{i:02}" for i in range(species)]
    pairs = pd.MultiIndex.from_product([range(plots), names, names]).to_frame(
        False, ["plot", "focal", "neighbour"]
    )
    each = pd.MultiIndex.from_product([range(plots), names]).to_frame(False, ["plot", "species"])
    rates = {"germination": land.germination[0, 0], "survival": land.survival[0, 0]}
    tables = (
        pairs.assign(alpha=land.alpha.ravel()),
        each.assign(**{"lambda": land.fecundity.ravel()}),
    )
    return load_inputs(tables, pd.DataFrame({"species": names, **rates}), model=model).study


def curve(model, note, **options):
    plots, found = study(model), []
    (seconds,) = best_times(
        lambda: found.append(persistence_with_dispersal(plots, 0.1, seed=1, **options)), rounds=1
    )
    undecided = found[0].undecided.mean()
    label = f"{MODELS[model].label}, 9 plots × 19 species with dispersal, 511 × 20 runs {note}"
    return Row(label, seconds, note=f"aim: 10 s; {undecided:.1%} of verdicts undecided")


def memory(years):
    command = [sys.executable, __file__, str(years)]
    return int(subprocess.run(command, capture_output=True, check=True).stdout) / 1024


def rows():
    for model in ("ricker", "beverton-holt"):
        for species in (2, 19):
            yield against_numpy(model, species, 256, 1000, 5)
            yield against_numpy(model, species, 1, 30_000, 50)
        yield against_numpy(model, 6, 256, 1000, 5, environments=2)
    for model in ("ricker", "beverton-holt"):
        yield curve(model, "of 1,000 years", longest=0)
    yield curve("ricker", "until decided")
    (seconds,) = best_times(partial(with_ours, landscape("ricker", 19), 1, 10**7), rounds=1)
    note = f"peak memory {memory(10**7):.0f} MB, and {memory(1000):.0f} MB for 1,000 years"
    yield Row("Ricker, 19 species, one run of 10 million years", seconds, note=note)


def scaling():
    for species in (1, 3, 6, 12, 24, 48, 96):
        yield against_numpy("ricker", species, 256, 1000, None)
    yield curve("beverton-holt", "until decided")


if __name__ == "__main__":
    with_ours(landscape("ricker", 19), 1, int(sys.argv[1]))
    print(memory_kilobytes())
