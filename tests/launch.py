"""Running the command line from tests."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from typer.testing import CliRunner

from sympatry.cli import app

SYMPATRY = [sys.executable, "-m", "sympatry"]


def environment():
    """For a child process, in any folder: the same interpreter and package, and no windows."""
    paths = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    return os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")]),
        "PYTHONPATH": os.pathsep.join(str(Path(path).resolve()) for path in paths),
        "MPLBACKEND": "Agg",
        "PYTHONUTF8": "1",
    }


def run(command, folder, **options):
    """Runs a program to its end."""
    options = {"env": environment(), "encoding": "utf-8", "timeout": 600, **options}
    return subprocess.run(command, cwd=folder, capture_output=True, check=False, **options)


def invoke(*arguments):
    """Runs a command in this process."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def demo(tmp_path_factory):
    """The folder that `sympatry demo` wrote and what it printed. Tests share it, unchanged."""
    return _demo_in(tmp_path_factory.getbasetemp() / "demo")


@cache
def _demo_in(folder):
    folder.mkdir(exist_ok=True)
    done = run([*SYMPATRY, "demo"], folder)
    assert (done.returncode, done.stderr) == (0, "")
    return folder / "sympatry-demo", done.stdout
