"""Imports run one way: cli → plots → sciences → results → tables and _core."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sympatry

PACKAGE = Path(sympatry.__file__).parent
BASICS = {"errors", "_checks", "runs", "models", "_wording", "__version__"}
SCIENCES = {
    "coexistence",
    "community",
    "fecundity",
    "frequency",
    "islands",
    "lotka_volterra",
    "persistence",
    "sar",
    "study",
}
BELOW_SCIENCES = BASICS | {"_core", "tables", "results"}
MAY_IMPORT = {
    "__main__": {"cli"},
    "cli": BELOW_SCIENCES | SCIENCES | {"plots"},
    "plots": BELOW_SCIENCES | SCIENCES,
    **dict.fromkeys(SCIENCES, BELOW_SCIENCES | SCIENCES),
    "results": BASICS | {"tables"},
    "tables": BASICS,
    **dict.fromkeys(BASICS, BASICS),
}
# A result reaches up for its figures, but only once it is asked to draw or to save.
MAY_IMPORT_IN_FUNCTIONS = {"results": {"plots"}}


def imports(node, package, in_function=False):
    """The parts of sympatry that a syntax tree imports, and whether each is inside a function."""
    names = []
    if isinstance(node, ast.Import):
        names = [alias.name.split(".") for alias in node.names]
    elif isinstance(node, ast.ImportFrom):
        base = package[: len(package) - node.level + 1] if node.level else []
        module = node.module.split(".") if node.module else []
        names = [[*base, *module, alias.name] for alias in node.names]
    yield from ((name[1], in_function) for name in names if name[0] == "sympatry" and name[1:])
    for child in ast.iter_child_nodes(node):
        yield from imports(child, package, in_function or isinstance(node, ast.FunctionDef))


def forbidden(relative, source):
    layer = Path(relative.parts[0]).stem
    allowed = MAY_IMPORT[layer] | {layer}
    return [
        f"{relative.as_posix()} imports {part}"
        for part, in_function in imports(ast.parse(source), ["sympatry", *relative.parts[:-1]])
        if part not in allowed
        and not (in_function and part in MAY_IMPORT_IN_FUNCTIONS.get(layer, ()))
    ]


def test_imports_run_one_way():
    files = [path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"]
    assert files
    found = [forbidden(path.relative_to(PACKAGE), path.read_bytes()) for path in files]
    assert [line for lines in found for line in lines] == []


@pytest.mark.parametrize(
    ("file", "source"),
    [
        ("tables/pool.py", "from sympatry.coexistence import census"),
        ("sar/fit.py", "def f():\n    from .. import plots"),
        ("results/base.py", "import sympatry.plots.sar"),
    ],
)
def test_an_import_the_wrong_way_is_found(file, source):
    assert len(forbidden(Path(file), source)) == 1


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        (
            "import sympatry.cli; sys.argv[1:] = ['--help']; sympatry.cli.main()",
            {"numpy", "scipy", "pandas", "matplotlib", "jinja2"},
        ),
        (
            "import sympatry; [getattr(sympatry, name) for name in sympatry.__all__]",
            {"matplotlib", "jax", "numpyro", "arviz", "distributed", "typer"},
        ),
    ],
    ids=["help", "analyses"],
)
def test_heavy_libraries_load_only_when_needed(code, heavy):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); "
    run = subprocess.run([sys.executable, "-c", listing + code], capture_output=True, check=True)
    loaded = set(run.stderr.decode().split())
    assert "sympatry" in loaded
    assert not loaded & heavy
