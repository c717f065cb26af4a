"""Running the command line from tests."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from functools import cache
from pathlib import Path

from typer.testing import CliRunner

from sympatry.cli import app

SYMPATRY = [sys.executable, "-m", "sympatry"]
WINDOWS = sys.platform == "win32"

# Ctrl-C goes to every process of a console, so whoever presses it has to join that console.
_PRESS = """
import ctypes, sys
system = ctypes.windll.kernel32
system.FreeConsole()
assert system.AttachConsole(int(sys.argv[1]))
system.SetConsoleCtrlHandler(None, True)
assert system.GenerateConsoleCtrlEvent(0, 0)
"""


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


def run_script(code, folder):
    """Runs a block of `sh`. Windows has no such shell, and knows only plain commands, cd and cp."""
    if not WINDOWS:
        return run(["sh", "-e", "-c", code], folder)
    done = subprocess.CompletedProcess(code, 0, "", "")
    for line in code.replace("\\\n", " ").splitlines():
        match shlex.split(line, comments=True):
            case ["cd", place]:
                folder = folder / place
            case ["cp", source, target]:
                shutil.copy(folder / source, folder / target)
            case ["sympatry", *arguments]:
                done = run([*SYMPATRY, *arguments], folder)
            case [program, *_]:
                done = subprocess.CompletedProcess(line, 127, "", f"{program} is not on Windows")
        if done.returncode:
            break
    return done


def start(command, **options):
    """Starts a program as if in a terminal of its own, for `press_ctrl_c`."""
    if WINDOWS:
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
    else:
        apart = {"start_new_session": True}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command, env=environment(), **apart, **pipes, **options)


def press_ctrl_c(process):
    """Sends Ctrl-C to a program from `start`, and to the processes that it has started."""
    if WINDOWS:
        subprocess.run([sys.executable, "-c", _PRESS, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)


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
