"""A program written against a release keeps working: its names, parameters, flags and columns.

Each file of `released/` lists what one release offered, and is never changed. To pin a release,
install it and run `PYTHONPATH=tests python tests/promises/test_interface.py NAME`.
"""

import csv
import dataclasses
import inspect
import json
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import pytest
import typer

import commands
import sympatry
from launch import SYMPATRY, demo, run
from sympatry.cli import app
from sympatry.results import kinds

RELEASED = Path(__file__).parent / "released"
RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in RELEASED.glob("*.json")}
PACKAGES = (
    *("", ".coexistence", ".community", ".fecundity", ".frequency", ".islands", ".lotka_volterra"),
    *(".persistence", ".sar", ".results"),
)
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
REQUIRED = "required"

# Options that add tables or columns, beyond the demo's and the plain run of each command.
RICHER = {
    "coexist": "--rule largest --compare-rule any --seed-rates --replicates 2 --seed 1",
    "census": "--stability --list stable",
    "fecundity": "--compare",
    "sar": "--predict 5",
}


def parameters(function):
    def default(parameter):
        return REQUIRED if parameter.default is parameter.empty else repr(parameter.default)

    found = inspect.signature(function).parameters.values()
    return [f"{p.kind.name} {p.name} {default(p)}" for p in found if not p.name.startswith("_")]


def members(cls):
    """Each public field, property and method of a class, with a method's parameters."""
    found = {f.name: [] for f in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else {}
    for name, member in inspect.getmembers(cls):
        found[name] = parameters(member) if inspect.isfunction(member) else []
    return {name: value for name, value in found.items() if not name.startswith("_")}


def names():
    found = {}
    for package in PACKAGES:
        module = import_module(f"sympatry{package}")
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            made = inspect.isfunction(value) or dataclasses.is_dataclass(value)
            found[path] = parameters(value) if made else []
            if inspect.isclass(value) and not issubclass(value, Exception):
                found |= {f"{path}.{key}": each for key, each in members(value).items()}
    for folder in (Path(__file__).parents[1] / "results" / "format1").glob("*.*"):
        if folder.is_dir():
            cls = kinds.find(folder.name)
            found |= {f"{folder.name}.{key}": each for key, each in members(cls).items()}
    return found


def flags():
    """Each command's arguments and options, in the form of `parameters`."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        found[name] = []
        for p in command.params:
            # The pins were made on Linux.
            stated = repr(p.default).replace("WindowsPath", "PosixPath")
            default = REQUIRED if p.required else stated
            if p.param_type_name == "argument":
                found[name].append(f"POSITIONAL_ONLY argument {default}")
            else:
                found[name] += [f"KEYWORD_ONLY {o} {default}" for o in p.opts + p.secondary_opts]
    return found


def columns(demo_folder, scratch, monkeypatch):
    """The header of every table that the demo and each command write."""
    tables = commands.simulated_tables(["a", "b", "c"])
    folders = {"demo": demo_folder}
    for name in commands.RUNS:
        folders[name] = commands.run(name, tables, scratch / name)
    for name, options in RICHER.items():
        monkeypatch.setitem(commands.RUNS, name, f"{commands.RUNS[name]} {options}")
        folders[f"{name} {options}"] = commands.run(name, tables, scratch / f"{name}-richer")
    found = {}
    for name, folder in folders.items():
        for path in sorted(folder.rglob("*.csv")):
            with path.open(encoding="utf-8-sig", newline="") as file:
                found[f"{name}: {path.relative_to(folder).as_posix()}"] = next(csv.reader(file))
    return found


def breaks(before, after):
    """The ways in which a call that fitted the parameters `before` no longer fits `after`."""
    old, new = ([line.split(" ", 2) for line in lines] for lines in (before, after))
    positions = [[name for kind, name, _ in each if kind in POSITIONAL] for each in (old, new)]
    if positions[1][: len(positions[0])] != positions[0]:
        yield "the order of the positional parameters changed"
    kept = {name: (kind, default) for kind, name, default in new}
    for kind, name, default in old:
        if name not in kept:
            yield f"{name} is gone"
        elif kept[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {kept[name][0]}"
        elif default not in (REQUIRED, kept[name][1]):
            yield f"the default of {name} changed"
    known = {name for _, name, _ in old}
    for kind, name, default in new:
        if name not in known and default == REQUIRED and not kind.startswith("VAR"):
            yield f"{name} is new and required"


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("part", [names, flags])
def test_every_released_call_still_fits(release, part):
    released, now = RELEASES[release][part.__name__], part()
    # A result records the version that computed it, so that default is each release's own.
    then, current = (
        f" computed_by {v!r}" for v in (RELEASES[release]["version"], sympatry.__version__)
    )
    released = {name: [p.replace(then, current) for p in lines] for name, lines in released.items()}
    assert [name for name in released if name not in now] == []
    assert [
        f"{name}: {how}" for name in released for how in breaks(released[name], now[name])
    ] == []


def test_every_released_column_is_still_written(tmp_path, tmp_path_factory, monkeypatch):
    now = columns(demo(tmp_path_factory)[0], tmp_path, monkeypatch)
    for release in RELEASES.values():
        for table, header in release["columns"].items():
            assert [name for name in now[table] if name in header] == header, table


@pytest.mark.parametrize(
    "after",
    [
        lambda a, *, c=2: None,
        lambda b, a=1, *, c=2: None,
        lambda a, *, b=1, c=2: None,
        lambda a, b=1, *, c=3: None,
        lambda a, b=1, *, c=2, d: None,
    ],
)
def test_a_break_is_noticed(after):
    before = parameters(lambda a, b=1, *, c=2: None)
    assert list(breaks(before, parameters(after)))
    assert not list(breaks(before, parameters(lambda a=0, b=1, c=2, *, d=0: None)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patch:
        run([*SYMPATRY, "demo"], scratch).check_returncode()
        written = columns(Path(scratch, "sympatry-demo"), Path(scratch), patch)
    pinned = {"version": sympatry.__version__, "names": names(), "flags": flags()}
    with (RELEASED / f"{sys.argv[1]}.json").open("x", encoding="utf-8") as file:
        print(json.dumps(pinned | {"columns": written}, indent=1, ensure_ascii=False), file=file)
