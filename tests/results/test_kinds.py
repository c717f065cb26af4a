"""Every kind of result saves and loads, and folders that were saved long ago still load.

To store a folder for a new kind: `PYTHONPATH=tests python tests/results/test_kinds.py`.
"""

import inspect
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sympatry
from launch import run
from long_jobs import competitors, plot_tables
from sympatry._lazy import HOMES
from sympatry.lotka_volterra.forecast import forecast
from sympatry.results import Result, kinds
from sympatry.results.drawing.style import plates_of
from toy import assert_same

FORMAT_1 = Path(__file__).parent / "format1"

NAMES = ["NA", "007", "=Sédum"]
A = pd.DataFrame(competitors(3)[0], NAMES, NAMES)
R = pd.Series([0.1 + 0.2, 1 / 3, 0.25], NAMES)


def simulated_counts(rows):
    return pd.DataFrame(np.random.default_rng(1).poisson([2, 5, 9], (rows, 3)) + 1, columns=NAMES)


# Small results from simulated data, by stored name. The names are a promise: never change one.
MAKE = {
    "coexistence.Census": lambda: sympatry.census(A, R, stability=True),
    "coexistence.CoexistenceArea": lambda: sympatry.coexistence_area(
        *plot_tables(3, 3), nulls=True, replicates=19, seed=1
    ),
    "coexistence.FeasibilityDomain": lambda: sympatry.feasibility_domain(A, R, seed=1),
    "coexistence.InvasionGraph": lambda: sympatry.invasion_graph(A, R),
    "community.EndStates": lambda: sympatry.end_states(A, R, seed=1),
    "community.SubsetDomains": lambda: sympatry.subset_domains(A, R, size=2),
    "persistence.Mechanisms": lambda: sympatry.coexistence_mechanisms(
        *plot_tables(2, 1), runs=8, years=100, seed=1
    ),
    "persistence.Projection": lambda: sympatry.project(
        *plot_tables(2, 1), pd.Series({"s0": 3, "s1": 5}), years=3, seed=1
    ),
    "lotka_volterra.Forecast": lambda: forecast(
        sympatry.parameters(A, growth=R), pd.Series(0.1, NAMES), time=5
    ),
    "lotka_volterra.InteractionFit": lambda: sympatry.fit_time_series(
        simulated_counts(15).assign(year=range(2001, 2016)), seed=1, draws=20
    ),
    "fecundity.FecundityFit": lambda: sympatry.fit_fecundity(
        simulated_counts(20).assign(focal="NA", seeds=range(10, 50, 2)),
        neighbours=NAMES,
        draws=2,
        seed=1,
    ),
    "frequency.FrequencyDependence": lambda: sympatry.frequency_dependence(
        simulated_counts(15).assign(year=range(2001, 2016)), 19, 1
    ),
    "frequency.Immigration": lambda: sympatry.simulate_immigration(
        "stabilized", immigration=0.1, steps=12, observation=1, replicates=2, shuffles=39, seed=1
    ),
    "islands.Dynamics": lambda: sympatry.integrate_glv(R, -A, [1, 1, 1], 5, record=[1, 2]),
    "islands.IslandAssembly": lambda: sympatry.simulate_islands(n_species=5, pools=2, seed=1),
    "sar.SpeciesArea": lambda: sympatry.fit_sar(
        2.0 ** np.arange(7), [3, 5, 6, 9, 10, 15, 17], models=["power"], bootstrap=0, seed=1
    ),
}


def descendants(cls):
    return [each for child in cls.__subclasses__() for each in (child, *descendants(child))]


def test_every_result_class_is_in_the_table_and_has_its_name_pinned_here():
    for module in pkgutil.walk_packages(sympatry.__path__, "sympatry."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
    modules = {
        kinds.name_of(cls): cls.__module__.removeprefix("sympatry.")
        for cls in descendants(Result)
        if cls.__module__.startswith("sympatry.") and not inspect.isabstract(cls)
    }
    assert modules == {name: HOMES[name.partition(".")[2]] for name in MAKE}


@pytest.mark.parametrize("name", MAKE)
def test_every_result_reloads_equal(name, tmp_path):
    result = MAKE[name]()
    back = sympatry.load(result.save(tmp_path, report=False))
    assert kinds.name_of(type(back)) == name
    assert_same(back, result)
    assert back._repr_html_() == result._repr_html_()


@pytest.mark.parametrize("name", MAKE)
def test_format_1_still_loads(name):
    result = sympatry.load(FORMAT_1 / name)
    assert kinds.name_of(type(result)) == name
    assert result.findings()
    assert plates_of(result)


def test_format_1_keeps_labels_and_doubles():
    census = sympatry.load(FORMAT_1 / "coexistence.Census")
    assert dict(zip(census.labels, census.r, strict=True)) == R.to_dict()
    assert sum(1 for _ in census.subsets("feasible")) == census.n_feasible
    fit = sympatry.load(FORMAT_1 / "fecundity.FecundityFit")
    assert set(fit.alpha["neighbour"]) == set(NAMES)
    assert fit.fitted["seeds"].tolist() == list(range(10, 50, 2))


def test_a_new_process_finds_the_class_by_itself(tmp_path):
    code = "import sys, sympatry; print(type(sympatry.load(sys.argv[1])).__name__)"
    done = run([sys.executable, "-c", code, FORMAT_1 / "coexistence.InvasionGraph"], tmp_path)
    assert done.stdout == "InvasionGraph\n"


@pytest.mark.parametrize("name", ["fecundity.FromALaterRelease", "this.Zen", "cli.demo", ""])
def test_an_unknown_kind_imports_nothing(name, monkeypatch):
    monkeypatch.setattr(kinds, "import_module", pytest.fail)
    assert kinds.find(name) is None


if __name__ == "__main__":
    for name, make in MAKE.items():
        if not (FORMAT_1 / name).exists():
            make().save(FORMAT_1 / name, report=False)
