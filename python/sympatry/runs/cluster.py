"""How many workers an executor has, and what to say when a Dask cluster fails under a run."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sympatry.errors import InputError

# Seconds between counts of the workers.
_RECOUNT = 3.0
_RESUME = "run again; with a checkpoint, the run goes on from the pieces already finished."


def _is_dask(executor: object) -> bool:
    return hasattr(executor, "nthreads")


class Workforce:
    """The workers of an executor, during one run."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        # A client forgets this when it closes.
        self._address = getattr(getattr(executor, "scheduler", None), "address", None)
        self._threads = getattr(executor, "_max_workers", None) or 64
        self._next_count = 0.0
        self._empty_counts = 0

    def threads(self) -> int:
        """How many pieces can run at once. Says so, once, if that is none for a while."""
        if _is_dask(self._executor) and time.monotonic() >= self._next_count:
            self._threads = self._counted()
            self._next_count = time.monotonic() + _RECOUNT
            self._empty_counts = 0 if self._threads else self._empty_counts + 1
            # Not at the first: a worker may be starting again, or a cluster growing on demand.
            if self._empty_counts == 2:
                logging.getLogger("sympatry").warning(
                    f"The Dask cluster at {self._address} has no workers, so nothing is being "
                    f"computed. Waiting for one: start it with `dask worker {self._address}`."
                )
        return int(self._threads)

    def _counted(self) -> int:
        if self._executor.status == "running":
            with suppress(OSError):
                return int(sum(self._executor.nthreads().values()))
        raise self._scheduler_lost()

    def _scheduler_lost(self) -> InputError:
        where = f" at {self._address}" if self._address else ""
        return InputError(
            f"The Dask scheduler{where} has stopped, or the connection to it was lost. Start it "
            f"and its workers, and {_RESUME}"
        )

    @contextmanager
    def failures_explained(self) -> Iterator[None]:
        """Turns Dask's own errors for a lost scheduler, or for dying workers, into InputError."""
        try:
            yield
        except Exception as error:
            if not _is_dask(self._executor) or isinstance(error, InputError):
                raise
            from distributed import KilledWorker
            from distributed.comm import CommClosedError

            if isinstance(error, KilledWorker):
                raise InputError(
                    f"The workers of the Dask cluster at {self._address} keep dying on one piece "
                    f"of the work, perhaps for lack of memory. Read their logs, and {_RESUME}"
                ) from None
            if isinstance(error, CommClosedError) or self._executor.status != "running":
                raise self._scheduler_lost() from None
            raise
