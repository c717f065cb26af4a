"""A real Dask cluster on loopback gives the answers of one thread."""

import multiprocessing
import re
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest

import sympatry
from launch import invoke
from long_jobs import competitors, matrix_files, plot_tables
from sympatry.cli import common
from sympatry.coexistence import replicates
from sympatry.community import kernel
from sympatry.runs.pieces import Machine, run_pieces
from toy import assert_same

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

PATIENCE = 180

ANALYSES = {
    "census": lambda: partial(sympatry.census, *competitors(20)),
    "nulls": lambda: partial(
        sympatry.coexistence_area, *plot_tables(8, 3), nulls=True, replicates=19, seed=1
    ),
    "islands": lambda: partial(
        sympatry.simulate_islands,
        sweep={"immigration": [0, 0.01, 0.1], "gamma": [0.2, 0.25, 0.3]},
        n_species=20,
        pools=2,
        seed=1,
    ),
}


def assert_same_answer(ours, theirs):
    assert_same(replace(ours, settings={}), replace(theirs, settings={}))


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    """Small jobs are cut into many pieces, as large ones are."""
    monkeypatch.setattr(kernel, "_PIECE_SPECIES", 16)
    monkeypatch.setattr(replicates, "_MOST_IN_A_PIECE", 3)


def local_cluster(workers, **options):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even with no dashboard the scheduler serves HTTP, by default on a fixed port.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
        **options,
    )


@pytest.fixture(scope="module")
def client():
    # A fork server, where there is one, imports the libraries once for all the workers.
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": method}),
        local_cluster(2) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.parametrize("name", ANALYSES)
def test_a_cluster_gives_the_answer_of_one_thread(client, name):
    analysis = ANALYSES[name]()
    before = sum(tasks_run(client).values())
    assert_same_answer(analysis(executor=client), analysis(threads=1))
    assert sum(tasks_run(client).values()) >= before + 8


def test_the_scheduler_option(client, tmp_path):
    matrix, growth = matrix_files(18, tmp_path)
    before = sum(tasks_run(client).values())
    options = ["--list", "saturated", "--scheduler", client.scheduler.address]
    assert invoke("census", matrix, "--growth", growth, *options, "--out", tmp_path).exit_code == 0
    assert sum(tasks_run(client).values()) > before
    found = replace(sympatry.load(tmp_path), listing=None)
    assert_same_answer(found, sympatry.census(matrix, growth, 1))


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(common, "_CONNECT_SECONDS", 0.5)
    matrix, growth = matrix_files(2, tmp_path)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = invoke(
            "census", matrix, "--growth", growth, "--scheduler", address, "--out", tmp_path
        )
    assert done.exit_code == 2
    assert f"No Dask scheduler answers at {address}" in done.stderr


def test_a_scheduler_that_stops_midway(tmp_path, monkeypatch):
    monkeypatch.setattr(common, "_CONNECT_SECONDS", 3)
    matrix, growth = matrix_files(3, tmp_path)
    with local_cluster(0) as cluster:

        def stop_once_it_has_work():
            while cluster.status.name == "running" and not cluster.scheduler.tasks:
                time.sleep(0.05)
            cluster.close()

        threading.Thread(target=stop_once_it_has_work, daemon=True).start()
        options = ["--scheduler", cluster.scheduler_address, "--out", tmp_path]
        done = invoke("census", matrix, "--growth", growth, *options)
    assert done.exit_code == 2
    assert "Traceback" not in done.stderr
    assert re.search("Error: The Dask .* stopped", done.stderr)


def test_a_scheduler_that_is_killed_is_named(tmp_path):
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--no-dashboard"]
    command += ["--host", "127.0.0.1", "--port", "0", "--dashboard-address", "127.0.0.1:0"]
    contact = str(tmp_path / "scheduler.json")
    with subprocess.Popen([*command, "--scheduler-file", contact]) as scheduler:
        try:
            with distributed.Client(scheduler_file=contact, set_as_default=False) as client:
                message = f"scheduler at {client.scheduler.address} has stopped"
                threading.Timer(0.5, scheduler.kill).start()
                # In the middle of a run, and then before one.
                for expected in (message, "scheduler.* has stopped"):
                    with pytest.raises(sympatry.InputError, match=expected):
                        sympatry.census(*competitors(3), executor=client)
        finally:
            scheduler.kill()


def test_a_run_that_loses_its_last_worker_says_so_and_waits_for_another(monkeypatch, caplog):
    monkeypatch.setattr("sympatry.runs.cluster._RECOUNT", 0.1)
    with (
        local_cluster(1, processes=False, protocol="tcp") as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor(1) as background,
    ):
        options = {"label": "", "machine": Machine(executor=client), "fingerprint": 0}
        running = background.submit(run_pieces, slowly, range(10), **options)
        cluster.scale(0)
        deadline = time.monotonic() + PATIENCE
        while "has no workers" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.05)
        was_waiting = not running.done()
        cluster.scale(1)
        assert [piece["x"] for piece in running.result(PATIENCE)] == list(range(10))
        assert caplog.text.count(f"dask worker {cluster.scheduler_address}") == 1
    assert was_waiting


def slowly(piece):
    time.sleep(0.1)
    return {"x": piece}


def test_a_piece_that_kills_every_worker_is_not_blamed_on_the_scheduler(dask_client):
    def killed(_):
        worker = SimpleNamespace(address="one")
        raise distributed.KilledWorker("sympatry", worker, 3)

    with pytest.raises(sympatry.InputError, match=r"workers .* keep dying on one piece"):
        run_pieces(killed, [0], Machine(executor=dask_client), label="", fingerprint=0)


class LosingAWorker:
    """The client as an executor, except that the worker to take one piece dies in it, once."""

    def __init__(self, client, flag, at):
        self.pool, self.flag, self.countdown = client.get_executor(pure=False), flag, at

    def submit(self, task):
        self.countdown -= 1
        flag, doomed = self.flag, self.countdown == 0

        def run():
            import os

            if doomed and not flag.exists():
                flag.touch()
                os._exit(1)
            return task()

        return self.pool.submit(run)


@pytest.mark.parametrize("name", ANALYSES)
def test_the_answer_survives_a_worker_that_stops_midway(client, name, tmp_path):
    if len(client.nthreads()) < 2:
        # Dask does not always manage to restart the one that the last case killed.
        client.cluster.scale(len(client.cluster.workers) + 1)
    client.wait_for_workers(2, timeout=PATIENCE)
    workers = set(client.nthreads())
    analysis = ANALYSES[name]()
    found = analysis(executor=LosingAWorker(client, tmp_path / "died", at=6))
    assert (tmp_path / "died").exists()
    assert workers - set(client.nthreads())
    assert_same_answer(found, analysis(threads=1))
