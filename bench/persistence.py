"""The seed-bank map against the bare map in NumPy and Numba, and the analyses that run on it.

Set SYMPATRY_PEER_PYTHON to the Python of an earlier release, to time `project` there too. To
compare on AVX2 where the processor has AVX-512, hold the peers to it as well:

    SYMPATRY_SIMD=avx2 OPENBLAS_CORETYPE=Haswell NUMBA_CPU_NAME=znver3 NUMBA_CPU_FEATURES= \\
    NPY_DISABLE_CPU_FEATURES=X86_V4,AVX512_ICL,AVX512_SPR python bench/run.py persistence
"""

import os
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np

import persistence_cases as cases
from harness import Row, best_times
from persistence_peers import folded, peers
from sympatry.models import MODELS
from sympatry.persistence.kernel import HALVINGS, LONGEST, YEARS, Climate, Group, Schedule, simulate
from sympatry.persistence.richness import Space, persistence_with_dispersal
from sympatry.study.parameters import yearly_parameters

RUNS = 256
# The peers are timed for fewer years, before subnormal numbers of lost species can slow them.
PEER_YEARS = 100


def persistence_test(land, schedule):
    """The call to time."""
    environments, plots, _ = land.fecundity.shape
    groups = [Group([plot], plot) for plot in range(plots)]
    climate = Climate([1 / environments] * environments)
    return partial(simulate, land, land.highest_starts(), groups, schedule, climate=climate)


def against_peers(model, species, environments=1, target=1.0):
    """Every species in every year, as the peers do it. The note has the test as users get it."""
    land = cases.landscape(model, species, environments=environments, overlap=1 / species)
    schedule = Schedule(runs=RUNS, seed=1, halvings=HALVINGS, tested=YEARS)
    start = np.random.default_rng(1).uniform(1, 10, (RUNS, species))
    forms = peers(environments)
    every_year, as_used, *times = best_times(
        persistence_test(land, replace(schedule, exhaustive=True)),
        persistence_test(land, schedule),
        *(partial(form, *folded(land), start, PEER_YEARS) for form in forms.values()),
        rounds=3,
    )
    theirs = {name: time * YEARS / PEER_YEARS for name, time in zip(forms, times, strict=True)}
    fastest = min(theirs, key=theirs.get)
    among = f", {environments} environments" if environments > 1 else ""
    note = (
        f"{every_year / RUNS / YEARS * 1e9:.0f} ns a year; {theirs['NumPy'] / every_year:.2g}× "
        f"NumPy; {theirs[fastest] / as_used:.2g}× the peer with its shortcuts"
    )
    case = f"Map, {land.model.label}, {species} species{among}"
    return Row(case, every_year, fastest, theirs[fastest], target, note)


def small_systems(model, species=19, systems=500):
    """As in a band, a null or a cause: few starts each, and most species are lost."""
    land = cases.landscape(model, species, plots=systems, overlap=1.3)
    schedule = Schedule(runs=2, seed=1, halvings=HALVINGS, tested=YEARS, longest=LONGEST)
    schedules = schedule, replace(schedule, exhaustive=True)
    ours, whole = best_times(*(persistence_test(land, each) for each in schedules), rounds=3)
    case = f"{systems} systems of {species} species, {land.model.label}, until decided"
    return Row(case, ours, "Without shortcuts", whole, note=f"{ours / systems * 1e6:.0f} µs each")


def curve(model):
    study = yearly_parameters(*cases.tables(cases.landscape(model, 19, plots=9))).study
    found = []
    (seconds,) = best_times(
        lambda: found.append(persistence_with_dispersal(study, Space(0.1), seed=1)), rounds=1
    )
    label = f"{MODELS[model].label}, 9 plots × 19 species with dispersal, 511 × 20 runs"
    return Row(label, seconds, note=f"{found[0].undecided.mean():.1%} of verdicts undecided")


def in_a_process(python, *arguments):
    """Processor seconds, peak megabytes, and the species that a plot keeps."""
    command = [python, cases.__file__, *map(str, arguments)]
    return map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())


def projection(species, overlap, *, plots=1, target=None):
    seconds, megabytes, answer = in_a_process(sys.executable, species, overlap, plots)
    case = f"project, {species} species, 4 kinds of year, overlap {overlap}"
    if plots > 1:
        case += f", {plots} plots with distances and noise"
    note = f"{megabytes:.0f} MB; {answer:.2f} species are kept"
    if target is None or not (release := os.environ.get("SYMPATRY_PEER_PYTHON")):
        return Row(case, seconds, note=note)
    theirs, _, before = in_a_process(release, species, overlap)
    return Row(case, seconds, "Release", theirs, target, f"{note}, and {before:.2f} before")


def rows():
    for model in ("ricker", "beverton-holt"):
        for species in (2, 8, 19, 80, 100):
            yield against_peers(model, species, target=1.5 if species == 80 else 1)
        for species in (2, 19, 80):
            yield against_peers(model, species, 4, target=1.5 if species == 80 else 1)
        yield small_systems(model)
    yield curve("ricker")
    # About 24 species persist at the first overlap, and 60 at the second.
    for overlap in (0.5, 0.1):
        yield projection(80, overlap, target=3)
    yield projection(300, 0.5)
    yield projection(20, 0.5, plots=100)


def scaling():
    for model in ("ricker", "beverton-holt"):
        for species in (3, 5, 12, 30, 48, 64):
            yield against_peers(model, species)
    yield curve("beverton-holt")
