import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import sympatry
from sympatry import InputError
from sympatry.results import Result, swap
from sympatry.results.manifest import checksum
from toy import Toy, assert_same, snapshot, toy

OLD = toy(["old"], extra={"inner": np.ones(2)})
NEW = toy(["new"], extra=np.zeros(2))


@pytest.fixture
def out(tmp_path):
    """An earlier run, beside a file of the user's."""
    folder = OLD.save(tmp_path / "out", report=False)
    (folder / "notes.txt").write_text("mine")
    return folder


def test_a_rerun_leaves_nothing_stale_and_keeps_the_users_files(tmp_path):
    OLD.save(tmp_path)
    (tmp_path / "figures" / "mine.png").write_text("mine")
    NEW.save(tmp_path, report=False)
    ours = ["counts.csv", "extra.npy", "layout.json", "run.json", "sums.csv"]
    assert sorted(snapshot(tmp_path)) == sorted([*ours, "figures", "figures/mine.png"])
    assert_same(sympatry.load(tmp_path), NEW)


def test_the_working_folder_can_be_the_output(out, monkeypatch):
    monkeypatch.chdir(out)
    NEW.save(".", report=False)
    assert Path("notes.txt").read_text() == "mine"
    assert_same(sympatry.load("."), NEW)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("extra.npy", "not from an earlier run"),
        ("report.html", "not from an earlier run"),
        ("counts.csv", "has been edited"),
        ("run.json", "not written by sympatry"),
        ("figures", "is a file"),
    ],
)
def test_a_users_file_in_the_way_is_never_overwritten(out, name, message):
    (out / name).write_text("mine")
    before = snapshot(out)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        NEW.save(out, report=name in ("report.html", "figures"))
    assert snapshot(out) == before


def test_an_edited_file_that_is_not_in_the_way_stays(out):
    (out / "extra/1_inner.npy").write_text("mine now")
    NEW.save(out, report=False)
    assert (out / "extra/1_inner.npy").read_text() == "mine now"


def test_earlier_output_that_is_now_an_input_is_neither_removed_nor_replaced(out):
    def reading(name):
        return toy(inputs={"table": {"name": name, "sha256": checksum(out / name)}})

    before = snapshot(out)
    with pytest.raises(InputError, match=r"counts\.csv is an input of this run"):
        reading("counts.csv").save(out, report=False)
    assert snapshot(out) == before
    reading("extra/1_inner.npy").save(out, report=False)
    assert snapshot(out)["extra/1_inner.npy"] == before["extra/1_inner.npy"]


def test_another_analysis_does_not_replace_this_one(out):
    with pytest.raises(InputError, match=r"another analysis \(A toy\)"):
        Result().save(out)
    assert_same(sympatry.load(out), OLD)


def test_a_manifest_cannot_claim_files_outside_its_folder(out):
    outside = out.parent / "thesis.txt"
    outside.write_text("mine")
    run = json.loads((out / "run.json").read_bytes())
    run["files"]["../thesis.txt"] = checksum(outside)
    (out / "run.json").write_text(json.dumps(run))
    with pytest.raises(InputError, match="damaged"):
        NEW.save(out, report=False)
    assert outside.read_text() == "mine"


@pytest.mark.parametrize("below", ["", "deeper/still"])
def test_a_file_where_the_folder_should_be(out, below):
    with pytest.raises(InputError, match=r"notes\.txt is a file"):
        NEW.save(out / "notes.txt" / below)


def test_an_unwritable_folder(out, monkeypatch):
    out.chmod(0o555)
    if os.access(out, os.W_OK):
        # The superuser may write anywhere, so the refusal has to be staged.
        def refuse(*_):
            raise PermissionError(errno.EACCES, "Permission denied")

        monkeypatch.setattr(os, "mkdir", refuse)
    try:
        with pytest.raises(InputError, match=r"Cannot write to .*Permission denied"):
            NEW.save(out / "inside")
    finally:
        out.chmod(0o755)


@pytest.mark.parametrize("failure", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("target", ["", "new/folder"])
def test_a_failure_while_writing_leaves_no_trace(out, monkeypatch, failure, target):
    def fail(_):
        raise failure

    before = snapshot(out)
    monkeypatch.setattr(Toy, "findings", fail)
    with pytest.raises(failure):
        NEW.save(out / target)
    assert snapshot(out) == before


MOVES = 10  # five files out and five in


@pytest.mark.parametrize("nth", range(MOVES))
def test_a_failure_or_a_kill_at_any_move_leaves_the_earlier_result(out, monkeypatch, nth):
    before = snapshot(out)
    killed = out.parent / "killed"
    move, calls = swap._move, iter(range(100))

    def failing(*arguments):
        if next(calls) == nth:
            # What a kill at this instant would leave on the disk.
            shutil.copytree(out, killed)
            raise PermissionError(errno.EACCES, "Permission denied")
        move(*arguments)

    monkeypatch.setattr(swap, "_move", failing)
    with pytest.raises(InputError, match="Cannot write"):
        NEW.save(out, report=False)
    assert snapshot(out) == before
    assert snapshot(killed) != before
    assert_same(sympatry.load(killed), OLD)
    assert snapshot(killed) == before


def test_what_a_killed_run_staged_long_ago_is_cleared(out):
    stale, live = out / f"{swap.STAGING}a", out / f"{swap.STAGING}b"
    for staging in (stale, live):
        (staging / "new").mkdir(parents=True)
    os.utime(stale, (0, 0))
    NEW.save(out, report=False)
    assert (stale.exists(), live.exists()) == (False, True)
