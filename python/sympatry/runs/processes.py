"""A pool of processes that never outlive their work, or the process that started them."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

# A file of the user's called random.py, in the working folder, is not a module.
_ENVIRONMENT = {"PYTHONSAFEPATH": "1", "OPENBLAS_NUM_THREADS": "1"}


def _end_with(lifeline: Any) -> None:
    """Ends this process when the other end of the pipe closes, as it does even after a kill."""

    def watch() -> None:
        # On Windows, a pipe that is closed already is an error.
        with suppress(OSError):
            lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Processes that start inside the block never hear Ctrl-C, which their parent handles."""
    if sys.platform == "win32":
        from ctypes import windll

        windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@contextmanager
def _as_workers_start() -> Iterator[None]:
    """Sets what a new process inherits."""
    added = {name: value for name, value in _ENVIRONMENT.items() if name not in os.environ}
    os.environ.update(added)
    try:
        with _deaf_to_ctrl_c():
            yield
    finally:
        for name in added:
            del os.environ[name]


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """An executor whose processes end with the block, at once, even in the middle of a task.

    Tasks should return little: the pool would wait for the rest of a long answer that was cut off.
    """
    context = multiprocessing.get_context("spawn")
    lifeline, ours = context.Pipe(duplex=False)
    with _as_workers_start():
        pool = ProcessPoolExecutor(workers, context, _end_with, (lifeline,))
    # Closing our end comes first, so that the pool has nothing left to wait for.
    with pool, lifeline, ours:
        with _as_workers_start():
            # A pool starts a process for each task that finds none idle.
            for _ in range(workers):
                pool.submit(int)
        yield pool
