"""What happens on a laptop: odd paths, redirected output, and a table left open in Excel."""

import os
import subprocess
import threading
from pathlib import Path

import pytest

import sympatry
from launch import SYMPATRY, WINDOWS, environment, invoke
from long_jobs import matrix_files
from sympatry import InputError
from sympatry.runs import files
from toy import assert_same, snapshot, toy

on_windows = pytest.mark.skipif(not WINDOWS, reason="only Windows guards a file that is open")


def test_spaces_and_accents_in_paths_and_in_redirected_output(tmp_path):
    home = tmp_path / "José Núñez" / "Mes données (2) & λ"
    home.mkdir(parents=True)
    (home / "matrice é.csv").write_text("species,Łąka,β\nŁąka,1,0.5\nβ,0.4,1\n", "utf-8")
    (home / "r.csv").write_text("species,growth\nŁąka,1\nβ,1\n", "utf-8")
    command = [*SYMPATRY, "states", "matrice é.csv", "--growth", "r.csv"]
    command += ["--out", "résultats 1", "--checkpoint", "pièces 1"]
    as_installed = {name: value for name, value in environment().items() if name != "PYTHONUTF8"}
    done = subprocess.run(command, cwd=home, env=as_installed, capture_output=True, check=True)
    printed = done.stdout.decode("utf-8")
    assert "Łąka" in printed
    assert str(Path(home.name, "résultats 1", "report.html")) in printed
    assert "Łąka" in " ".join(sympatry.load(home / "résultats 1").findings())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("con", "keeps the name con"),
        ("NUL", "keeps the name NUL"),
        ("aux.2021/fit", "keeps the name aux.2021"),
        ("why?", r"allows no \?"),
        ("run 12:30", "allows no :"),
    ],
)
def test_a_name_that_windows_forbids_is_refused_with_its_cause(name, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_WINDOWS", True)
    with pytest.raises(InputError, match=cause):
        toy().save(tmp_path / name, report=False)
    with pytest.raises(InputError, match=cause):
        sympatry.census([[1]], [1], checkpoint=tmp_path / name)
    assert snapshot(tmp_path) == {}
    assert toy().save(tmp_path / "control", report=False).is_dir()


def test_saved_folders_are_as_open_to_others_as_any_new_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    assert files.new_folder(tmp_path, "x").stat().st_mode == (tmp_path / "plain").stat().st_mode


@on_windows
def test_a_table_that_is_held_open_is_named_and_nothing_is_lost(tmp_path):
    toy(["old"]).save(tmp_path, report=False)
    before = snapshot(tmp_path)
    # Like Excel, Python lets others read an open file, but not move it.
    with (tmp_path / "sums.csv").open():
        with pytest.raises(InputError, match=r"sums\.csv is open in another program"):
            toy(["new"]).save(tmp_path, report=False)
        assert snapshot(tmp_path) == before
        assert_same(sympatry.load(tmp_path), toy(["old"]))


@on_windows
def test_a_command_finds_the_open_table_before_its_work(tmp_path):
    matrix, growth = matrix_files(2, tmp_path)
    options = ["--growth", growth, "--out", tmp_path / "out", "--no-report"]
    assert invoke("census", matrix, *options).exit_code == 0
    with (tmp_path / "out/summary.csv").open():
        done = invoke("census", "a matrix that is never looked for", *options)
    assert (done.exit_code, "summary.csv is open in another program" in done.stderr) == (2, True)


@on_windows
def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path):
    toy(["old"]).save(tmp_path, report=False)
    threading.Timer(0.3, os.close, [os.open(tmp_path / "sums.csv", os.O_RDONLY)]).start()
    assert_same(sympatry.load(toy(["new"]).save(tmp_path, report=False)), toy(["new"]))
