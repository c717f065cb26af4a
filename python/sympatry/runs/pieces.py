"""Runs the independent pieces of a long job, here or on an executor, with checkpoints."""

import os
import queue
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from sympatry._checks import thread_count
from sympatry.errors import InputError
from sympatry.runs.checkpoint import Arrays, Checkpoint
from sympatry.runs.cluster import Workforce
from sympatry.runs.progress import hidden, progress
from sympatry.runs.workers import answer, packed

Piece = TypeVar("Piece")

_WAIT = 0.1
_MOST_HOURS = 24

# Runs that ended early. Threads get no Ctrl-C, so pieces on an executor's threads look here.
_abandoned: set[str] = set()


class Executor(Protocol):
    """A `concurrent.futures` executor, a Dask client, or anything else that gives futures."""

    def submit(self, fn: Callable[[], Any], /) -> Any: ...


@dataclass(frozen=True)
class Machine:
    """Where work runs. None of it changes a result.

    Attributes:
        threads: By default every core here, or one for each piece on an executor.
        executor: Where to run the pieces; None runs them here, one after another.
        checkpoint: A folder for finished pieces. Each call of `run_pieces` needs its own, so an
            analysis with several stages gives each a subfolder.
    """

    threads: int | None = None
    executor: Executor | None = None
    checkpoint: Path | None = None

    @classmethod
    def checked(
        cls,
        threads: int | None,
        executor: Executor | None,
        checkpoint: str | os.PathLike[str] | None,
    ) -> "Machine":
        """From the arguments of a public function."""
        threads = None if threads is None else thread_count(threads)
        return cls(threads, executor, None if checkpoint is None else Path(checkpoint).expanduser())

    @property
    def piece_threads(self) -> int:
        """The threads for one piece. An executor has its own workers."""
        return 1 if self.executor is not None and not self.threads else thread_count(self.threads)

    @property
    def distributed(self) -> bool:
        """Whether the user has shown, by a cluster or a checkpoint, that they mean a long run."""
        return self.executor is not None or self.checkpoint is not None

    def at(self, stage: str) -> "Machine":
        """The same, with a checkpoint folder of its own for one stage."""
        return replace(self, checkpoint=self.checkpoint and self.checkpoint / stage)

    def refuse_if_too_long(self, seconds: float, what: str) -> None:
        """Refuses so many processor seconds, unless there is a cluster or they are few enough."""
        threads = self.piece_threads
        hours = seconds / 3600 / threads
        if hours > _MOST_HOURS and self.executor is None:
            raise InputError(
                f"This would take about {hours:,.0f} hours on {threads} thread(s), and the limit "
                f"on one machine is {_MOST_HOURS}. Ask for fewer {what}, or run on a cluster with "
                "--scheduler (in Python, executor=)."
            )


HERE = Machine()


class _Task:
    """A piece and its function in one opaque object: Dask rewrites containers it can see into."""

    def __init__(self, run: str, function: Callable[[Any], Mapping[str, Any]], piece: object):
        self.run, self.function, self.piece = run, function, piece
        # What Dask calls the task in its logs and dashboard.
        self.__name__ = "sympatry"

    def __call__(self) -> Arrays:
        with hidden(self._check):
            # Arrays always, so that a piece is the same whether computed or read back.
            return {name: np.asarray(value) for name, value in self.function(self.piece).items()}

    def __reduce__(self) -> tuple[Any, ...]:
        return packed(partial(_run_task, self.run, self.function, self.piece))

    def _check(self, _units: float = 1) -> None:
        if self.run in _abandoned:
            raise CancelledError


def _run_task(run: str, function: Callable[[Any], Mapping[str, Any]], piece: object) -> Arrays:
    return _Task(run, function, piece)()


def _on_executor(
    executor: Executor, tasks: Iterator[tuple[int, _Task]]
) -> Generator[tuple[int, Arrays], None, None]:
    """Each task's index and result, as it finishes."""
    # Impure, or Dask would hash every piece in search of repeats.
    pool = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
    running: dict[int, Any] = {}
    finished: queue.SimpleQueue[int] = queue.SimpleQueue()
    workforce = Workforce(executor)
    try:
        with workforce.failures_explained():
            while True:
                # Enough in flight that no worker waits for its next.
                window = 2 * workforce.threads() + 2
                for index, task in islice(tasks, max(0, window - len(running))):
                    running[index] = pool.submit(task)
                    running[index].add_done_callback(lambda _, index=index: finished.put(index))
                if not running:
                    return
                try:
                    # A wait without a limit ignores Ctrl-C on Windows.
                    index = finished.get(timeout=_WAIT)
                except queue.Empty:
                    continue
                yield index, answer(running.pop(index))
    finally:
        for future in running.values():
            # A broken executor must not hide the error that broke it.
            with suppress(Exception):
                future.cancel()


def run_pieces(
    function: Callable[[Piece], Mapping[str, Any]],
    pieces: Iterable[Piece],
    machine: Machine,
    *,
    label: str,
    fingerprint: object,
    released: Callable[[], object] | None = None,
) -> list[Arrays]:
    """`function(piece)` for every piece, in order.

    Args:
        function: Gives named arrays of numbers or text. It and the pieces must be picklable. It
            should pass its kernel the `advance` of `progress`, through which it is stopped.
        pieces: The work. How it is cut must not depend on the threads or workers, or a checkpoint
            could not be resumed elsewhere.
        machine: Where to run them, and to keep them.
        label: What the progress bar says.
        fingerprint: What the user gave that the results depend on, the seed included: JSON values,
            bytes, arrays and tables, nested in lists and dicts. Never a number computed from
            these, whose last bit may differ on another processor.
        released: Gives the fingerprint that format 1 had for this run (see `released_digest`),
            and is called only for a folder of that format. None if it was the same.
    """
    executor, checkpoint = machine.executor, machine.checkpoint
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            "executor must be a concurrent.futures executor or a Dask client, such as "
            f"distributed.Client(address); got {executor!r}."
        )
    work = list(pieces)
    store = None if checkpoint is None else Checkpoint(checkpoint, fingerprint, len(work), released)
    kept = {i: store.read(i) for i in range(len(work))} if store else {}
    results = {i: arrays for i, arrays in kept.items() if arrays is not None}
    todo = [i for i in range(len(work)) if i not in results]

    run = uuid.uuid4().hex
    tasks = ((i, _Task(run, function, work[i])) for i in todo)
    done = ((i, task()) for i, task in tasks) if executor is None else _on_executor(executor, tasks)
    try:
        with progress(label, len(todo)) as advance, closing(done):
            for index, arrays in done:
                results[index] = arrays
                if store:
                    store.write(index, arrays)
                advance(1)
    except BaseException:
        _abandoned.add(run)
        raise
    return [results[i] for i in range(len(work))]


def run_jobs(
    function: Callable[[Piece], Mapping[str, Any]],
    jobs: Sequence[Sequence[Piece]],
    machine: Machine,
    **options: Any,
) -> list[list[Arrays]]:
    """`run_pieces` on the pieces of several jobs together, with the answers split by job."""
    pieces = [piece for job in jobs for piece in job]
    done = iter(run_pieces(function, pieces, machine, **options))
    return [list(islice(done, len(job))) for job in jobs]


def joined_arrays(parts: Sequence[Mapping[str, Any]]) -> Arrays:
    """The arrays of several pieces, each joined along its first axis."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
