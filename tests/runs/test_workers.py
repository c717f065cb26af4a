import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import Future

import pytest

import sympatry
from launch import press_ctrl_c, start
from sympatry import InputError
from sympatry.runs.pieces import Machine, run_pieces
from sympatry.runs.quiet import ignoring

WORKER = """
import pickle, sys
task = pickle.load(sys.stdin.buffer)
try:
    answer = task()
except Exception as error:
    answer = error
pickle.dump(answer, sys.stdout.buffer)
"""


class Elsewhere:
    """Runs each task in a Python that has only the standard library and what is in a folder."""

    def __init__(self, folder):
        self.folder = folder

    def submit(self, task):
        command = [sys.executable, "-S", "-E", "-c", WORKER]
        sent = subprocess.check_output(command, input=pickle.dumps(task), cwd=self.folder)
        answer, future = pickle.loads(sent), Future()
        (future.set_exception if isinstance(answer, Exception) else future.set_result)(answer)
        return future


@pytest.mark.parametrize(
    ("version", "message"),
    [
        ("0.0.7", f"has sympatry 0.0.7, but this is sympatry {sympatry.__version__}"),
        (sympatry.__version__, "no module sympatry.runs"),
        (None, "no module sympatry,"),
    ],
)
def test_a_worker_of_another_version_is_refused_by_name(tmp_path, version, message):
    if version:
        (tmp_path / "sympatry.py").write_text(f"__version__ = {version!r}")
    with pytest.raises(InputError, match=message):
        run_pieces(dict, [{}], Machine(executor=Elsewhere(tmp_path)), label="", fingerprint=0)


POOL = """
import os, time
from sympatry.runs.processes import process_pool
try:
    with process_pool(1) as pool:
        pool.submit(os.getpid).result()
        busy = pool.submit(time.sleep, 600)
        print("ready", flush=True)
        while not busy.done():
            time.sleep(0.05)
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.parametrize("stop", ["Ctrl-C", "kill"])
def test_a_pools_processes_end_with_their_parent(tmp_path, stop):
    (tmp_path / "selectors.py").write_text("raise SystemExit('a file of the user was imported')")
    with start([sys.executable, "-P", "-c", POOL], cwd=tmp_path) as parent:
        assert parent.stdout.readline() == "ready\n"
        if stop == "kill":
            parent.kill()
        else:
            press_ctrl_c(parent)
        # The workers share these pipes, which stay open for as long as any of them lives.
        printed = parent.communicate(timeout=60)
    assert stop == "kill" or printed == ("interrupted\n", "")


def test_ignoring_on_threads_that_overlap_leaves_no_filter():
    before, inside, leave = list(warnings.filters), threading.Event(), threading.Event()

    def other():
        with ignoring(FutureWarning):
            inside.set()
            leave.wait(30)

    thread = threading.Thread(target=other)
    with ignoring(UserWarning):
        thread.start()
        inside.wait(30)
    leave.set()
    thread.join()
    assert warnings.filters == before


def test_only_the_named_warning_is_ignored():
    with pytest.warns(UserWarning) as seen, ignoring(UserWarning, "dull"):
        warnings.warn("dull news", stacklevel=1)
        warnings.warn("real news", stacklevel=1)
    assert [str(warning.message) for warning in seen] == ["real news"]


FORKED = """
import os, numpy as np, sympatry

def threads_after_a_census():
    before = len(os.listdir("/proc/self/task"))
    sympatry.census(np.eye(22) + np.random.default_rng(0).random((22, 22)), np.ones(22), threads=3)
    return len(os.listdir("/proc/self/task")) - before

threads_after_a_census()
if os.fork() == 0:
    os._exit(threads_after_a_census())
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it forks, and counts threads as Linux does")
def test_a_forked_process_gets_threads_of_its_own():
    assert subprocess.check_output([sys.executable, "-c", FORKED], timeout=120).strip() == b"2"
