"""Every public function says what it returns, and has an example that runs."""

import doctest
import inspect
import pkgutil
import runpy
from importlib import import_module
from pathlib import Path

import pytest
from matplotlib import pyplot
from PIL import Image

import sympatry
from sympatry.results import Result

# The readers' own toolkit, which the reference leaves out too.
INTERNAL = {"sympatry.tables"}
# A user makes these classes to describe a model's parameters, but only the search calls them.
CALLED_BY_US = {"sympatry.sar.axes"}


def public():
    """The exported functions and the methods of exported classes, each under one name."""
    found = pkgutil.iter_modules(sympatry.__path__, "sympatry.")
    inner = [import_module(m.name) for m in found if m.ispkg and m.name not in INTERNAL]
    functions = {}
    for package in [sympatry, *inner]:
        for value in (getattr(package, name) for name in getattr(package, "__all__", ())):
            members = [value]
            if inspect.isclass(value) and value.__module__ not in CALLED_BY_US:
                # What every result has is documented once, on the base class.
                own = (n for n in vars(value) if value is Result or not hasattr(Result, n))
                members = [getattr(value, name) for name in own if not name.startswith("_")]
            functions |= {f"{f.__module__}.{f.__qualname__}": f for f in members if is_function(f)}
    return functions


def is_function(value):
    return inspect.isfunction(value) or inspect.ismethod(value)


PUBLIC = public()


def failures(name, docstring):
    """What went wrong in a docstring's examples, as doctest reports it."""
    test = doctest.DocTestParser().get_doctest(docstring, {}, name, None, None)
    report = []
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(verbose=False, optionflags=flags).run(test, out=report.append)
    return "".join(report) if outcome.attempted else "It has no example."


def test_functions_and_methods_are_found():
    assert {sympatry.census, sympatry.load, Result.save} <= set(PUBLIC.values())
    assert any(name.endswith("Census.subsets") for name in PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_it_says_what_it_returns_and_its_example_runs(name, tmp_path, monkeypatch):
    docstring = inspect.getdoc(PUBLIC[name]) or ""
    assert {"Returns:", "Yields:"} & set(docstring.splitlines())
    assert "Examples:" in docstring.splitlines()
    monkeypatch.chdir(tmp_path)
    try:
        assert not (report := failures(name, docstring)), report
    finally:
        pyplot.close("all")


@pytest.mark.parametrize("docstring", [">>> 1 + 1\n3", ">>> sympatry", "Examples: none"])
def test_a_wrong_or_missing_example_is_noticed(docstring):
    assert failures("toy", docstring)


def test_only_the_figures_that_pages_show_are_copied(tmp_path):
    script = Path(__file__).parents[1] / "docs/copy_figures.py"
    copy_figures = runpy.run_path(str(script))["copy_figures"]
    for name in ("demo/sar/figures/fits", "demo/sar/figures/other", "docs/figures/sar/stale"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("RGB", (4, 4), "white").save(tmp_path / f"{name}.png")
    (tmp_path / "docs/sar.md").write_text("![Fits](figures/sar/fits.png)")
    copy_figures(tmp_path / "demo", tmp_path / "docs")
    assert [path.name for path in tmp_path.glob("docs/figures/*/*")] == ["fits.png"]
    (tmp_path / "README.md").write_text("![Gone](docs/figures/sar/gone.png)")
    with pytest.raises(SystemExit, match=r"gone\.png"):
        copy_figures(tmp_path / "demo", tmp_path / "docs")
