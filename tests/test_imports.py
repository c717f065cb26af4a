"""Imports point down one list, make no circle, and take no private name from another module."""

import ast
import graphlib
import re
import sys
from pathlib import Path

import pytest

import sympatry
from launch import run

PACKAGE = Path(sympatry.__file__).parent

# A part may import those on later lines, and those beside it if that makes no circle.
ORDER = [
    "__main__",
    "cli",
    "plots",
    "coexistence",
    "community",
    "persistence",
    "fecundity islands frequency sar",
    "lotka_volterra",
    "study",
    "models",
    "results",
    "tables",
    "runs",
    "_checks _wording _lazy _core",
    "errors",
]
RANK = {part: rank for rank, line in enumerate(ORDER) for part in line.split()}
# The parts whose names begin with an underscore are private to the package, not to a module.
SHARED = set(RANK)


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in SHARED


def running(node):
    """The nodes of a tree that can run: those in functions, but not those for a type checker."""
    yield node
    for_types = isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test)
    for child in node.orelse if for_types else ast.iter_child_nodes(node):
        yield from running(child)


class Sources:
    """The modules of a package, given as the text of each file."""

    def __init__(self, files):
        self.trees, self.packages = {}, {}
        for file, text in files.items():
            parts = Path(file).with_suffix("").parts
            module = ".".join(parts).removesuffix(".__init__")
            self.trees[module], self.packages[module] = ast.parse(text), parts[:-1]
        # The top only holds the version, and names that load on first use.
        self.trees.pop("__init__", None)

    def imported(self, module, walk):
        """The dotted names below sympatry that a module imports."""
        for node in walk(self.trees[module]):
            names = []
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                package = ["sympatry", *self.packages[module]]
                base = package[: len(package) - node.level + 1] if node.level else []
                base += [node.module] if node.module else []
                names = [".".join([*base, alias.name]) for alias in node.names]
            for name in names:
                if name.startswith("sympatry.") and name != "sympatry.__version__":
                    yield name.removeprefix("sympatry.")

    def upward(self):
        return [
            f"{module} imports {name}"
            for module in self.trees
            for name in self.imported(module, ast.walk)
            if RANK.get(name.partition(".")[0], -1) < RANK[module.partition(".")[0]]
        ]

    def home(self, name):
        while name and name not in self.trees:
            name = name.rpartition(".")[0]
        return name

    def circles(self):
        """One circle, if there is any, among modules and among the folders at each depth."""
        edges = {(m, self.home(name)) for m in self.trees for name in self.imported(m, running)}
        found = []
        for depth in (1, 2, None):
            graph = graphlib.TopologicalSorter()
            for edge in sorted(edges):
                source, target = (".".join(end.split(".")[:depth]) for end in edge)
                if source != target:
                    graph.add(source, target)
            try:
                graph.prepare()
            except graphlib.CycleError as error:
                found.append(" imports ".join(reversed(error.args[1])))
        return sorted(set(found))

    def reaching(self):
        """Private names that a module imports, or uses on an object without defining them."""
        found = []
        for module, tree in self.trees.items():
            names = self.imported(module, ast.walk)
            found += [f"{module} imports {n}" for n in names if any(map(is_private, n.split(".")))]
            used, own = set(), set()
            for node in ast.walk(tree):
                match node:
                    case ast.Attribute(value=ast.Name(id="self" | "cls"), attr=name):
                        own.add(name)
                    case ast.Attribute(attr=name):
                        used.add(name)
                    case ast.FunctionDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                        own.add(name)
            # These begin with an underscore, but are public in the standard library.
            foreign = used - own - {"_exit", "_replace", "_asdict", "_fields", "_make"}
            found += [f"{module} uses .{name}" for name in sorted(foreign) if is_private(name)]
        return found


@pytest.fixture(scope="module")
def ours():
    return Sources({p.relative_to(PACKAGE): p.read_bytes() for p in PACKAGE.rglob("*.py")})


def test_imports_point_down_the_list(ours):
    assert len(ours.trees) > 100
    assert ours.upward() == []


def test_imports_make_no_circle(ours):
    assert ours.circles() == []


def test_no_module_reaches_for_anothers_private_names(ours):
    assert ours.reaching() == []


@pytest.mark.parametrize(
    ("check", "files"),
    [
        ("upward", {"tables/pool.py": "from sympatry.coexistence import census"}),
        ("upward", {"sar/fit.py": "def f():\n    from .. import plots"}),
        ("upward", {"results/base.py": "def f():\n    import sympatry.plots.sar"}),
        ("upward", {"study/a.py": "from sympatry import census"}),
        ("circles", {"sar/a.py": "from . import b", "sar/b.py": "def f():\n    from .a import x"}),
        (
            "circles",
            {
                "sar/a.py": "from sympatry.islands.a import x",
                "sar/b.py": "",
                "islands/a.py": "",
                "islands/b.py": "from sympatry.sar.b import x",
            },
        ),
        ("reaching", {"sar/a.py": "from sympatry.sar.b import _x"}),
        ("reaching", {"sar/a.py": "def f(fit):\n    return fit._point"}),
    ],
)
def test_each_kind_of_fault_is_found(check, files):
    assert len(getattr(Sources(files), check)()) == 1


def test_the_version_is_written_in_one_place():
    root = Path(__file__).parents[1]
    for name in ("CITATION.cff", "pyproject.toml"):
        assert not re.search(r"(?m)^version\b", (root / name).read_text("utf-8")), name


DRAWING = {"matplotlib", "jinja2"}


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        (
            "import sympatry.cli; sys.argv[1:] = ['--help']; sympatry.cli.main()",
            {"numpy", "scipy", "pandas", *DRAWING},
        ),
        (
            "import sympatry; [getattr(sympatry, name) for name in sympatry.__all__]",
            {"jax", "numpyro", "arviz", "distributed", "typer", *DRAWING},
        ),
        (
            "import sympatry.results as r; r.load(r.Result().save('out', report=False))",
            {"scipy", *DRAWING},
        ),
        (
            "from sympatry.results import kinds; assert kinds.find('coexistence.Census')",
            {"sympatry.coexistence", "sympatry.community.invasion", "scipy.optimize"},
        ),
    ],
    ids=["help", "analyses", "saving", "finding a class"],
)
def test_heavy_libraries_load_only_when_needed(code, heavy, tmp_path):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); "
    done = run([sys.executable, "-c", listing + code], tmp_path)
    assert done.returncode == 0, done.stderr
    loaded = set(done.stderr.split())
    assert "sympatry" in loaded
    assert not loaded & heavy
