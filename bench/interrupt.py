"""How long each kind of long work takes to return after Ctrl-C."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import distributed

from harness import Row, show

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

import sympatry
from long_jobs import JOBS, competitors, seconds_to_stop


def _row(name: str, job: Callable[[], object], moments: tuple[float, ...]) -> Row:
    worst = max(seconds_to_stop(job, after) for after in moments)
    verdict = "within" if worst < 1 else "**missed**:"
    return Row(f"Ctrl-C: {name}", worst, note=f"slowest of {len(moments)}; {verdict} 1 s")


def rows() -> Iterator[Row]:
    """The slowest return of each job, interrupted at several moments."""
    for name, prepare in JOBS.items():
        yield _row(name, prepare(), (0.5, 0.9, 1.3))
    with distributed.Client(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        silence_logs=50,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as client:
        job = partial(sympatry.census, *competitors(36), executor=client)
        yield _row("census on a Dask cluster", job, (0.1, 0.2, 0.3))


if __name__ == "__main__":
    show(rows())
