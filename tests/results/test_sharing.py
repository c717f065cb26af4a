"""Threads and processes that save or draw at once."""

import errno
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure

import sympatry
from launch import run
from sympatry import InputError
from sympatry.results import destination, swap, turns
from toy import assert_same, snapshot, toy


def at_once(*jobs):
    """Each on its own thread, a little after the one before, so that the first ends first."""
    futures = []
    with ThreadPoolExecutor(len(jobs)) as pool:
        for job in jobs:
            futures.append(pool.submit(job))
            time.sleep(0.02)
        return [future.result() for future in futures]


def test_saving_on_threads_keeps_the_users_settings_and_gives_the_same_figures(tmp_path):
    alone = toy().save(tmp_path / "alone")
    with matplotlib.rc_context({"font.size": 23, "axes.facecolor": "red"}):
        before = matplotlib.rcParams.copy(), list(warnings.filters)
        folders = at_once(*(lambda i=i: toy().save(tmp_path / str(i)) for i in range(3)))
        assert (matplotlib.rcParams.copy(), warnings.filters) == before
    assert all(snapshot(folder / "figures") == snapshot(alone / "figures") for folder in folders)


def test_plotting_on_threads_keeps_the_users_settings_and_gives_each_the_style(monkeypatch):
    legend = matplotlib.axes.Axes.legend
    monkeypatch.setattr(matplotlib.axes.Axes, "legend", lambda ax: time.sleep(0.1) or legend(ax))
    with matplotlib.rc_context({"legend.fontsize": 23}):
        before = matplotlib.rcParams.copy()
        axes = [Figure().add_subplot() for _ in range(3)]
        at_once(*(lambda ax=ax: toy().plot(ax) for ax in axes))
        assert matplotlib.rcParams.copy() == before
    assert [ax.get_legend().get_texts()[0].get_fontsize() for ax in axes] == [8, 8, 8]


@pytest.mark.parametrize("refusal", [None, errno.ENOSYS, errno.ENOLCK])
def test_runs_that_save_to_one_folder_take_turns(tmp_path, monkeypatch, refusal):
    def cannot_lock(*_):
        raise OSError(refusal, "This disk cannot lock")

    if refusal:
        fcntl = pytest.importorskip("fcntl", reason="a test of POSIX's locks")
        monkeypatch.setattr(fcntl, "flock", cannot_lock)
    # Each run dawdles between seeing what the folder holds and replacing it, and the first one
    # dawdles again before its last file, so that without turns the other would overtake it.
    move, delays = swap._move, [0.4]

    def slow_move(name, *folders):
        if name == "run.json" and delays:
            time.sleep(delays.pop())
        move(name, *folders)

    monkeypatch.setattr(swap, "_move", slow_move)
    monkeypatch.setattr(destination, "swap", lambda *files: time.sleep(0.3) or swap.swap(*files))
    results = [toy([name]) for name in "ab"]
    at_once(*(lambda result=result: result.save(tmp_path, report=False) for result in results))
    assert sympatry.load(tmp_path).counts["species"][0] in "ab"
    assert sorted(snapshot(tmp_path)) == ["counts.csv", "layout.json", "run.json", "sums.csv"]


def test_loading_waits_for_a_run_that_is_saving(tmp_path, monkeypatch):
    toy(["old"]).save(tmp_path, report=False)
    move, moving = swap._move, threading.Event()
    monkeypatch.setattr(
        swap, "_move", lambda *names: (move(*names), moving.set(), time.sleep(0.02))
    )
    _, loaded = at_once(
        lambda: toy(["new"]).save(tmp_path, report=False),
        lambda: moving.wait(30) and sympatry.load(tmp_path),
    )
    assert_same(loaded, toy(["new"]))


def test_another_process_is_told_when_its_turn_does_not_come(tmp_path):
    code = (
        "from sympatry.results import Result, turns; turns._PATIENCE = 0.1; "
        "Result().save('.', report=False)"
    )
    with turns.turn_at(tmp_path):
        done = run([sys.executable, "-c", code], tmp_path)
    assert "InputError: Another run is saving to ." in done.stderr
    assert snapshot(tmp_path) == {}


def test_a_folder_that_cannot_be_locked_or_written_still_says_why_it_does_not_load(monkeypatch):
    def read_only(_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr("sympatry.results.storage.turn_at", read_only)
    with pytest.raises(InputError, match="not a folder of results"):
        sympatry.load(Path(__file__).parent)
