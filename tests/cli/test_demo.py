import json
import re

import pytest

from launch import demo, invoke
from sympatry.cli import COMMANDS, examples
from sympatry.cli.chart import chart
from toy import snapshot

ANALYSES = [name for name in COMMANDS if name != "demo"] + [
    "coexist-persistent",
    "coexist-dispersal",
    "project-cultures",
]


def test_the_demo_shows_the_curves_and_says_where_things_are(tmp_path_factory):
    folder, printed = demo(tmp_path_factory)
    assert "simulated" in printed
    plotted = "".join(re.findall(r"(?m)^ *\d+ \|(.*)$", printed))
    assert plotted.count("o") >= 3
    assert plotted.count("*") >= 3
    assert str(folder / "report.html") in printed
    assert all(f"{name}/figures" in printed.replace("\\", "/") for name in ANALYSES)


def test_the_front_page_links_every_report_and_template(tmp_path_factory):
    folder, _ = demo(tmp_path_factory)
    links = set(re.findall(r'href="([^"]+)"', (folder / "report.html").read_text("utf-8")))
    templates = {f"inputs/{path.name}" for path in (folder / "inputs").iterdir()}
    assert links == {f"{name}/report.html" for name in ANALYSES} | templates
    assert all(name.startswith("inputs/simulated_") for name in templates)


@pytest.mark.parametrize("name", ANALYSES)
def test_each_analysis_has_figures_and_is_labelled_simulated(tmp_path_factory, name):
    folder = demo(tmp_path_factory)[0] / name
    kinds = COMMANDS | {"project-cultures": "lotka_volterra.Forecast"}
    expected = kinds.get(name) or kinds[name.partition("-")[0]]
    assert json.loads((folder / "run.json").read_bytes())["analysis"] == expected
    assert "<b>Simulated data.</b>" in (folder / "report.html").read_text("utf-8")
    pictures = list(folder.glob("figures/*.png"))
    assert pictures
    assert all(b"Simulated data" in png.with_suffix(".svg").read_bytes() for png in pictures)


def test_a_forecast_replaces_an_earlier_one(tmp_path_factory, tmp_path):
    folder = demo(tmp_path_factory)[0]
    words = [folder / "interactions", "--abundances", folder / "inputs/simulated_starts.csv"]
    for _ in range(2):
        done = invoke("project", *words, "--no-report", "--out", tmp_path / "out")
        assert done.exit_code == 0, done.output


def test_a_demo_that_fails_leaves_nothing(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(examples, "_share", fail)
    assert invoke("demo", "--out", tmp_path / "demo").exit_code == 130
    assert snapshot(tmp_path) == {}


def test_a_file_in_the_way_is_found_before_the_demo_runs(tmp_path):
    (tmp_path / "islands").write_text("mine")
    done = invoke("demo", "--out", tmp_path)
    assert (done.exit_code, done.stdout) == (2, "")
    assert "islands is a file" in done.stderr


def test_the_chart_puts_each_point_at_its_height():
    lines = chart([1, 2, 3], {"up": [0, 10, 20], "flat": [4, 4, 4]}, "area").splitlines()
    rows = {int(line[:6]): line[9:] for line in lines if "|" in line}
    assert [rows[height].index("o") for height in (0, 10, 20)] == [0, 28, 55]
    assert rows[4].count("*") == 3
    assert lines[-2].split() == ["1", "2", "3", "area"]
