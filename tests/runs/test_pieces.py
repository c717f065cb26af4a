import _thread
import hashlib
import json
import multiprocessing
import threading
import time
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor, ThreadPoolExecutor
from types import MappingProxyType

import numpy as np
import pytest

import sympatry
from sympatry import InputError
from sympatry.runs.checkpoint import Checkpoint, resumed_seed
from sympatry.runs.pieces import Machine, run_pieces
from sympatry.runs.progress import progress
from toy import assert_same, snapshot, toy


def square(piece):
    return {"x": np.array([piece**2, 0.1]), "file": np.array(["NA", "é"]), "n": np.array(piece)}


EXPECTED = [square(i) for i in range(6)]


def run(function=square, n=6, fingerprint="a", released=None, **where):
    machine = Machine(**where)
    return run_pieces(
        function, range(n), machine, label="test", fingerprint=fingerprint, released=released
    )


def recording(calls, fail_at=None):
    def function(piece):
        if piece == fail_at:
            raise InputError("piece failed")
        calls.append(piece)
        return square(piece)

    return function


def test_results_are_in_order_however_they_finish():
    last_is_done = threading.Event()

    def first_waits(piece):
        if piece == 0:
            assert last_is_done.wait(30)
        if piece == 5:
            last_is_done.set()
        return square(piece)

    with ThreadPoolExecutor(2) as pool:
        assert_same(run(first_waits, executor=pool), EXPECTED)
        assert run(n=0, executor=pool) == []


def test_processes():
    pieces = [{"x": np.arange(i)} for i in range(5)]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same(
            run_pieces(dict, pieces, Machine(executor=pool), label="", fingerprint=0), pieces
        )


def test_work_in_flight_is_bounded():
    class Counting:
        """The least that an executor can be; it counts results not yet collected."""

        in_flight = most = 0

        def submit(self, task):
            self.in_flight += 1
            self.most = max(self.most, self.in_flight)
            future = Future()
            future.set_result(None)
            future.result = lambda: self.collect(task)
            return future

        def collect(self, task):
            self.in_flight -= 1
            return task()

    executor = Counting()
    assert len(run(n=2000, executor=executor)) == 2000
    assert 1 < executor.most < 200


def test_a_failing_piece_stops_the_run():
    calls = []
    with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match="piece failed"):
        run(recording(calls, fail_at=2), n=1000, executor=pool)
    assert len(calls) < 10


def test_ctrl_c_stops_pieces_on_an_executors_threads():
    stopped = []

    def endless(piece):
        if piece == 0:
            time.sleep(0.1)
            _thread.interrupt_main()
        with progress("kernel", None) as advance, pytest.raises(CancelledError):
            for _ in range(3000):
                time.sleep(0.01)
                advance(1)
        stopped.append(piece)
        return {}

    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt):
        run(endless, executor=pool)
    assert 0 in stopped


def test_an_address_is_not_an_executor():
    with pytest.raises(InputError, match=r"distributed\.Client\(address\)"):
        run(executor="a scheduler")


def test_a_failed_run_resumes_where_it_stopped(tmp_path):
    calls = []
    with pytest.raises(InputError):
        run(recording(calls, fail_at=4), checkpoint=tmp_path)
    with ThreadPoolExecutor(1) as pool:
        assert_same(run(recording(calls), checkpoint=tmp_path, executor=pool), EXPECTED)
    assert_same(run(recording(calls), checkpoint=tmp_path), EXPECTED)
    assert calls == list(range(6))


def test_a_piece_torn_or_damaged_at_any_byte_is_never_misread(tmp_path):
    store = Checkpoint(tmp_path, "a", 1)
    store.write(0, square(3))
    path = tmp_path / "piece-000000.npz"
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            if (piece := store.read(0)) is not None:
                assert_same(piece, square(3))


def test_torn_and_foreign_pieces_are_computed_again(tmp_path):
    run(checkpoint=tmp_path / "ours")
    run(lambda piece: square(piece + 1), fingerprint="b", checkpoint=tmp_path / "theirs")
    (tmp_path / "ours/piece-000001.npz").write_bytes(b"")
    (tmp_path / "theirs/piece-000002.npz").replace(tmp_path / "ours/piece-000002.npz")
    calls = []
    assert_same(run(recording(calls), checkpoint=tmp_path / "ours"), EXPECTED)
    assert calls == [1, 2]


@pytest.mark.parametrize(
    "change",
    [
        {"n": 5},
        {"fingerprint": {"seed": 2, "A": np.zeros((2, 3))}},
        {"fingerprint": {"seed": 1, "A": np.zeros((3, 2))}},
        {"fingerprint": {"seed": 1, "A": np.full((2, 3), 5e-324)}},
    ],
)
def test_a_checkpoint_of_other_inputs_is_refused_and_kept(tmp_path, change):
    options = {"fingerprint": {"seed": 1, "A": np.zeros((2, 3))}, "checkpoint": tmp_path}
    run(**options)
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="other inputs"):
        run(**options | change)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("change", "message"), [({"format": 3}, "format 3.*Upgrade"), ({"program": 0}, "damaged")]
)
def test_a_checkpoint_of_a_newer_format_or_another_program_is_refused(tmp_path, change, message):
    run(checkpoint=tmp_path)
    header = tmp_path / "checkpoint.json"
    header.write_text(json.dumps(json.loads(header.read_text()) | change))
    with pytest.raises(InputError, match=message):
        run(checkpoint=tmp_path)


def test_a_folder_of_format_1_is_known_by_its_released_fingerprint(tmp_path):
    # What format 1 made of a dataclass with the fields z and a, where a held a dict.
    then = hashlib.sha256(json.dumps({"z": 1, "a": [["'k'", 2]]}).encode()).hexdigest()
    header = {"program": "sympatry", "format": 1, "fingerprint": then, "pieces": 6}
    (tmp_path / "checkpoint.json").write_text(json.dumps(header))
    options = {
        "checkpoint": tmp_path,
        "released": lambda: {"z": 1, "a": MappingProxyType({"k": 2})},
    }
    calls = []
    with pytest.raises(InputError, match="piece failed"):
        run(recording(calls, fail_at=4), **options)
    assert_same(run(recording(calls), **options), EXPECTED)
    assert calls == list(range(6))
    with pytest.raises(InputError, match="other inputs"):
        run(checkpoint=tmp_path, released=lambda: {"z": 2})


def test_a_new_folder_never_asks_for_the_released_fingerprint(tmp_path):
    for _ in range(2):
        run(checkpoint=tmp_path, released=pytest.fail)
    assert json.loads((tmp_path / "checkpoint.json").read_text())["format"] == 2


def test_a_dataclass_is_no_fingerprint(tmp_path):
    with pytest.raises(TypeError, match="dataclass Toy"):
        run(fingerprint=[{"job": toy()}], checkpoint=tmp_path)


def test_a_file_is_not_a_checkpoint(tmp_path):
    (tmp_path / "data.csv").write_text("mine")
    with pytest.raises(InputError, match="is a file"):
        run(checkpoint=tmp_path / "data.csv")
    assert (tmp_path / "data.csv").read_text() == "mine"


def test_objects_are_never_pickled_into_a_checkpoint(tmp_path):
    with pytest.raises(ValueError, match="allow_pickle"):
        run(lambda _: {"x": np.array([{}])}, checkpoint=tmp_path)


def test_a_run_without_a_seed_resumes_with_the_seed_it_drew(tmp_path):
    first = resumed_seed(None, tmp_path / "a")
    assert resumed_seed(None, tmp_path / "a") == first
    assert resumed_seed(first + 1, tmp_path / "a") == first + 1


def test_the_callers_thread_rounds_like_those_that_a_kernel_starts():
    # Under Windows they begin with different precisions; see precision.hpp.
    options = {"n_species": 6, "pools": 2, "n_areas": 500, "area_ratio": 0.99, "time": 5, "seed": 1}
    alone, *shared = (
        sympatry.simulate_islands(immigration=0.1, threads=threads, **options).abundances
        for threads in (1, 2, 4, 8)
    )
    assert all(table.equals(alone) for table in shared)
