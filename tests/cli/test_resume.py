"""A real process, stopped in the middle of a census and started again."""

import subprocess
import sys
import time

import sympatry
from launch import invoke, press_ctrl_c, start
from long_jobs import matrix_files
from sympatry.community import kernel
from toy import assert_same, snapshot

# The command line, with a census of about a second cut into 64 pieces.
SMALL_PIECES = """
from sympatry.cli import main
from sympatry.community import kernel
kernel._PIECE_SPECIES = 20
# Sending Ctrl-C on Windows takes longer than this whole census would.
import time
piece = kernel._piece
kernel._piece = lambda *jobs, **options: time.sleep(0.2) or piece(*jobs, **options)
main()
"""


def stopped_midway(arguments, pieces, stop):
    """Runs the command until it has kept one more piece, then stops it."""
    before = len(list(pieces.glob("*.npz")))
    with start([sys.executable, "-c", SMALL_PIECES, *map(str, arguments)]) as process:
        try:
            deadline = time.monotonic() + 180
            while len(list(pieces.glob("*.npz"))) == before:
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.005)
            stop(process)
            _, complaint = process.communicate(timeout=30)
        finally:
            process.kill()
    return process.returncode, complaint


def test_a_run_interrupted_then_killed_then_resumed_gives_the_same_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "_PIECE_SPECIES", 20)
    matrix, growth = matrix_files(26, tmp_path)
    out, pieces = tmp_path / "out", tmp_path / "pieces"
    expected = sympatry.census(matrix, growth, 1)
    sympatry.census([[1.0]], [1.0]).save(out, report=False)
    earlier = snapshot(out)
    command = ["census", matrix, "--growth", growth, "--threads", 1]
    command += ["--checkpoint", pieces, "--out", out]

    status, complaint = stopped_midway(command, pieces, press_ctrl_c)
    assert status == 130
    assert complaint == f"Interrupted. Run the same command again to go on from {pieces}.\n"
    status, complaint = stopped_midway(command, pieces, subprocess.Popen.kill)
    assert (status != 0, complaint) == (True, "")
    assert snapshot(out) == earlier

    kept = {path: path.stat().st_mtime_ns for path in pieces.glob("*.npz")}
    assert invoke(*command).exit_code == 0
    assert_same(sympatry.load(out), expected)
    assert 2 <= len(kept) < len(list(pieces.glob("*.npz")))
    assert all(path.stat().st_mtime_ns == written for path, written in kept.items())

    matrix_files(5, tmp_path)
    refused = invoke(*command)
    assert (refused.exit_code, "other inputs" in refused.stderr) == (2, True)
