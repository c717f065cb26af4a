"""Timing and rows shared by the benchmarks."""

import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from threadpoolctl import threadpool_limits

DATA = Path(os.environ.get("SYMPATRY_DATA") or Path(__file__).resolve().parents[2] / "shared/data")


@dataclass(frozen=True)
class Row:
    """One measurement: our time in seconds and, where there is a peer, its time in the same run."""

    case: str
    ours: float
    peer: str = ""
    theirs: float | None = None
    target: float | None = None
    note: str = ""


def best_times(*calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """The best time of each call. They take turns, so drift affects all alike; BLAS has one thread.

    SYMPATRY_BENCH_CLOCK=cpu counts processor time instead, for tuning on a busy machine.
    """
    cpu = os.environ.get("SYMPATRY_BENCH_CLOCK") == "cpu"
    clock = time.process_time if cpu else time.perf_counter
    best = [float("inf")] * len(calls)
    with threadpool_limits(1):
        for _ in range(rounds):
            for i, call in enumerate(calls):
                start = clock()
                call()
                best[i] = min(best[i], clock() - start)
    return best


def on_path(path: str, call: Callable[[], object]) -> object:
    """Makes a call on one vector path."""
    with mock.patch.dict(os.environ, SYMPATRY_SIMD=path):
        return call()


def memory_kilobytes(field: str = "VmHWM") -> int:
    """This process's peak memory on Linux, or with "VmRSS" what it holds now.

    `ru_maxrss` would include the parent that started it.
    """
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


def _duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def show(rows: Iterable[Row]) -> None:
    """Prints the rows as a Markdown table, each as soon as it is measured."""
    print("| Case | sympatry | Peer | Ratio | Target | Note |\n|---|---|---|---|---|---|")
    for row in rows:
        peer = ratio = target = ""
        if row.theirs is not None:
            times = row.theirs / row.ours
            peer = f"{row.peer}: {_duration(row.theirs)}"
            ratio = f"{times:,.0f}×" if times >= 100 else f"{times:.3g}×"
            if row.target is not None:
                target = f"{row.target:g}×" + ("" if times >= row.target else " **missed**")
        cells = [row.case, _duration(row.ours), peer, ratio, target, row.note]
        print("| " + " | ".join(cells) + " |", flush=True)
