"""A pool of processes that never outlive their work, or the process that started them."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection

# A file of the user's called random.py, in the working folder, is not a module.
_ENVIRONMENT = {"PYTHONSAFEPATH": "1", "OPENBLAS_NUM_THREADS": "1"}


def _end_with(lifeline: Connection) -> None:
    """Ends this process when the other end of the pipe closes, as it does even after a kill."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _as_workers_start() -> Iterator[None]:
    """What a new process inherits: our environment, and deafness to Ctrl-C, which we handle."""
    added = {name: value for name, value in _ENVIRONMENT.items() if name not in os.environ}
    os.environ.update(added)
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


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
