from importlib import import_module
from pathlib import Path

import pytest
import typer

import sympatry
from launch import SYMPATRY, environment, invoke, run
from long_jobs import matrix_files
from sympatry import InputError
from sympatry.cli import COMMANDS, app, common
from sympatry.community import subsets
from toy import assert_same, snapshot, toy


def test_python_dash_m_gives_the_version(tmp_path):
    done = run([*SYMPATRY, "--version"], tmp_path)
    assert (done.returncode, done.stdout) == (0, f"sympatry {sympatry.__version__}\n")


def test_help_survives_a_terminal_without_greek(tmp_path):
    done = run([*SYMPATRY, "--help"], tmp_path, env=environment() | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert all(f"\n  {name} " in done.stdout for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_and_an_output_folder_of_its_own(name):
    command = import_module(f"sympatry.cli.{name}").command
    defaults = {p.name: p.default for p in typer.main.get_command(app).commands[name].params}
    assert defaults["out"] == Path(f"sympatry-{name}")
    summary = command.__doc__.splitlines()[0]
    assert summary in " ".join(invoke(name, "--help").stdout.split())
    assert summary in " ".join(invoke("--help").stdout.split()), "cut short in the list"


def test_bad_input_is_one_message_with_the_users_words_and_exit_2(tmp_path):
    done = run([*SYMPATRY, "sar", "[red]a[/b]\x1b.csv"], tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: ")
    assert "[red]a[/b]" in done.stderr.replace("\\", "/")
    assert "\x1b" not in done.stderr
    assert "Traceback" not in done.stderr
    assert snapshot(tmp_path) == {}


def test_an_unknown_option_is_repeated_as_typed():
    done = invoke("sar", "--[/b]")
    assert (done.exit_code, "--[/b]" in done.stderr) == (2, True)


@pytest.fixture
def census(tmp_path, monkeypatch):
    """Runs `sympatry census --out .`, with the inputs in that same folder."""
    monkeypatch.chdir(tmp_path)
    matrix_files(3, tmp_path)
    return lambda growth="growth.csv", out=".": invoke(
        "census", "matrix.csv", "--growth", growth, "--out", out
    )


def test_a_run_and_a_rerun_beside_their_inputs(census, tmp_path):
    inputs = snapshot(tmp_path)
    for _ in range(2):
        done = census()
        assert done.exit_code == 0
    assert 'Took "species" as species' in done.stdout
    assert str(tmp_path / "report.html") in done.stdout
    assert str(tmp_path / "figures") in done.stdout
    assert inputs.items() < snapshot(tmp_path).items()


@pytest.mark.parametrize("name", ["summary.csv", "subsets.csv", "report.html", "figures", "out"])
def test_a_file_in_the_way_is_found_before_the_work(census, tmp_path, monkeypatch, name):
    monkeypatch.setattr(subsets, "census", lambda *_, **__: pytest.fail("the work began"))
    (tmp_path / name).write_text("mine")
    before = snapshot(tmp_path)
    done = census(out="out" if name == "out" else ".")
    assert (done.exit_code, name in done.stderr) == (2, True)
    assert snapshot(tmp_path) == before


def test_trouble_with_earlier_output_is_found_before_the_work(census, tmp_path, monkeypatch):
    assert census().exit_code == 0
    monkeypatch.setattr(subsets, "census", lambda *_, **__: pytest.fail("the work began"))
    assert "species.csv is an input of this run" in census(growth="species.csv").stderr
    assert "another analysis" in invoke("sar", "none.csv", "--out", ".").stderr
    next(tmp_path.glob("figures/*.svg")).write_text("retouched")
    assert ".svg has been edited" in census().stderr


def test_an_unwritable_folder_is_found_before_the_work(census, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(subsets, "census", lambda *_, **__: pytest.fail("the work began"))
    monkeypatch.setattr("sympatry.runs.files.check_writable", refuse)
    done = census()
    assert (done.exit_code, "Permission denied" in done.stderr) == (2, True)


def test_a_long_run_is_not_lost_to_a_folder_that_changed_meanwhile(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(common, "_WORTH_RESCUING", 0)
    Path("out").write_text("mine")
    with pytest.raises(InputError, match="is a file"):
        common.finish(toy(), Path("out"))
    [rescued] = tmp_path.glob("sympatry-rescued-*")
    assert rescued.name in capsys.readouterr().err
    assert_same(sympatry.load(rescued), toy())


def test_column_options():
    assert common.parse_columns(None) is None
    assert common.parse_columns(["area = a=b", "x=y"]) == {"area": "a=b", "x": "y"}
    for wrong in (["area"], ["=a"], ["area=a", "area=b"]):
        with pytest.raises(InputError, match="--column"):
            common.parse_columns(wrong)
