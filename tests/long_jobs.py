"""A minute or more of work for each kernel, and a way to press Ctrl-C in the middle of it."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import sympatry


def competitors(n):
    """A dense matrix and growth rates, with many feasible subsets."""
    rng = np.random.default_rng(n)
    return np.eye(n) + rng.uniform(0, 0.3, (n, n)), rng.uniform(0.8, 1.2, n)


def matrix_files(n, folder):
    """The same competitors, as the files that `sympatry census` reads."""
    A, r = competitors(n)
    names = [f"s{i}" for i in range(n)]
    pd.DataFrame(A, names, names).to_csv(folder / "matrix.csv")
    pd.DataFrame({"species": names, "growth": r}).to_csv(folder / "growth.csv", index=False)
    return folder / "matrix.csv", folder / "growth.csv"


def plot_tables(n, plots):
    """α, λ and seed rates of `n` species in each of some plots."""
    rng = np.random.default_rng(n)
    names = [f"s{i}" for i in range(n)]
    keys = {"plot": range(plots), "focal": names, "neighbour": names}
    alpha = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(False)
    own = alpha["focal"] == alpha["neighbour"]
    seeds = alpha.loc[own, ["plot", "focal"]].rename(columns={"focal": "species"})
    return (
        alpha.assign(alpha=rng.uniform(0, 0.15, len(alpha)) + 0.05 * own),
        seeds.assign(**{"lambda": rng.uniform(2, 200, len(seeds))}),
        pd.DataFrame({"species": names, "germination": 0.6, "survival": 0.4}),
    )


def _cycles():
    cycle = np.kron(np.eye(50), [[0, -1], [1, 0]])
    return partial(
        sympatry.integrate_glv, np.tile([1, -1], 50), cycle, np.full(100, 2), 1e7, 0, 1e-10
    )


def _shuffles():
    counts = np.random.default_rng(1).poisson(np.geomspace(20, 500, 100), (300, 100))
    table = pd.DataFrame(counts).add_prefix("s").assign(year=range(300))
    return partial(sympatry.frequency_dependence, table, 5_000_000, 1, threads=2)


def _on_threads():
    census = sympatry.census

    def job():
        # Leaving the block waits for the pieces that are running.
        with ThreadPoolExecutor(2) as pool:
            census(*competitors(28), stability=True, executor=pool)

    return job


# Each prepares a job, imports included, and gives the call that runs it.
JOBS = {
    "census": lambda: partial(sympatry.census, *competitors(36), 2),
    "census with stability": lambda: partial(sympatry.census, *competitors(27), 2, stability=True),
    "census on an executor's threads": _on_threads,
    "null replicates": lambda: partial(
        sympatry.coexistence_area, *plot_tables(18, 4), rule="largest", nulls=True, replicates=9999
    ),
    "census up to a size": lambda: partial(sympatry.census, *competitors(300), 2, max_size=4),
    "end states": lambda: partial(
        sympatry.end_states,
        np.eye(120) + np.random.default_rng(1).normal(0.3, 0.4, (120, 120)),
        np.ones(120),
        2,
    ),
    "projection": lambda: partial(
        sympatry.project, *plot_tables(5, 2), pd.Series({"s0": 1}), years=10**10, threads=2
    ),
    "mechanisms": lambda: partial(
        sympatry.coexistence_mechanisms, *plot_tables(5, 1), years=10**8, threads=2
    ),
    "one integration": _cycles,
    "island assembly": lambda: partial(sympatry.simulate_islands, n_species=400, pools=100),
    "shuffle null": _shuffles,
    "immigration": lambda: partial(sympatry.simulate_immigration, replicates=20_000),
}


def seconds_to_stop(job, after=0.7):
    """Sends SIGINT once `job` has used `after` seconds of processor time; times its return."""
    sent, ended = [], threading.Event()
    due = time.process_time() + after

    # Python drops a KeyboardInterrupt that lands in a finaliser. Only then is it sent again.
    wanted = threading.Event()
    wanted.set()

    def dropped(unraisable):
        if unraisable.exc_type is KeyboardInterrupt:
            wanted.set()
        else:
            hook(unraisable)

    def press():
        while not ended.wait(0.01):
            if wanted.is_set() and time.process_time() >= due:
                wanted.clear()
                sent.append(time.perf_counter())
                if sys.platform == "win32":
                    signal.raise_signal(signal.SIGINT)
                else:
                    os.kill(os.getpid(), signal.SIGINT)

    hook, sys.unraisablehook = sys.unraisablehook, dropped
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    finger = threading.Thread(target=press)
    finger.start()
    try:
        job()
    except KeyboardInterrupt:
        return time.perf_counter() - sent[0]
    finally:
        ended.set()
        finger.join()
        signal.signal(signal.SIGINT, previous)
        sys.unraisablehook = hook
    raise AssertionError("the job ended without a KeyboardInterrupt")
