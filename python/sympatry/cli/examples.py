"""Runs the sciences' examples for the demo, in a few processes: drawing holds Python's lock.

Every process goes down the same list of jobs and takes those that no other has claimed.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from sympatry.runs.progress import progress

if TYPE_CHECKING:
    from sympatry.results import Result

# The examples of one job run in order: coexistence reads the parameters that fecundity fitted.
JOBS = (
    ("fecundity.example", "coexistence.example"),
    ("frequency.example",),
    ("community.example",),
    ("sar.example",),
    ("islands.example",),
)
INPUTS = "inputs"


def _work(folder: Path, claims: Path) -> Iterator[tuple[str, "Result"]]:
    """Does the unclaimed jobs, and gives each result once it is in its subfolder."""
    from sympatry.results.drawing.report import SIMULATED
    from sympatry.results.storage import write

    for number, modules in enumerate(JOBS):
        try:
            (claims / str(number)).touch(exist_ok=False)
        except FileExistsError:
            continue
        for module in modules:
            for name, found in import_module(f"sympatry.{module}").example(folder / INPUTS).items():
                result = replace(found, notes=(SIMULATED, *found.notes))
                write(result, folder / name)
                yield name, result


@contextmanager
def _helper(folder: Path, claims: Path) -> Iterator[None]:
    """Another process at `_work`. The block ends when it has finished, or kills it on an error."""
    with subprocess.Popen(
        # -P: a file of the user's called numpy.py, in the working folder, is not a module.
        [sys.executable, "-P", "-m", __name__, str(folder), str(claims)],
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
    ) as process:
        try:
            yield
            _, complaint = process.communicate()
        finally:
            process.kill()
            process.wait()
    if process.returncode:
        raise RuntimeError(f"Part of the demo failed:\n{complaint.decode(errors='replace')}")


def run_examples(folder: Path) -> dict[str, "Result"]:
    """Fills an empty folder with every example's inputs and results, and gives the results."""
    from sympatry._checks import thread_count
    from sympatry.results import load

    (folder / INPUTS).mkdir()
    with ExitStack() as stack:
        stack.enter_context(progress("Demo", None))
        claims = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for _ in range(min(thread_count(None), len(JOBS)) - 1):
            stack.enter_context(_helper(folder, claims))
        ours = dict(_work(folder, claims))
    names = {path.name for path in folder.iterdir()} - {INPUTS}
    return {name: ours.get(name) or load(folder / name) for name in names}


if __name__ == "__main__":
    dict(_work(Path(sys.argv[1]), Path(sys.argv[2])))
