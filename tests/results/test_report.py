import base64
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

import sympatry
from sympatry.results.cautions import grave
from sympatry.results.drawing import report
from sympatry.results.drawing.style import Plate
from toy import AWKWARD, Toy, toy


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    result = toy(
        AWKWARD,
        extra=toy(extra=pd.DataFrame({"<u>n</u>": range(1200)})),
        settings={"seed": 42, "rtol": 1.2345678e-6, "label": "<script>s</script>"},
        inputs={"table": {"name": "<u>t</u>.csv", "sha256": "abc123"}},
        notes=("Took '<u>Taxon</u>' for species.",),
        cautions=tuple(f"<u>Caution {i}</u>" for i in range(20)),
    )
    return Page(result.save(tmp_path_factory.mktemp("report")) / "report.html")


@pytest.mark.parametrize(
    "words",
    [
        "The first is <b>x</b>.",
        "<u>Caution 19</u>",
        "Counts <i>by</i> species.",
        "Simulated counts.",
        "The first 25 of 1,200 rows; all are in extra/extra.csv",
        "Took '<u>Taxon</u>' for species.",
        "SHA-256 abc123",
        "1.2345678e-06",
        "Nobody 2000",
    ],
)
def test_the_report_says(page, words):
    assert words in page.text


def test_users_text_stays_text(page):
    assert all(name in page.text for name in AWKWARD)
    assert not page.tags & {"script", "u", "i"}


def test_the_report_needs_no_other_file(page):
    assert "img" in page.tags
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    assert "url(" not in page.text


def test_letters_that_the_png_cannot_draw_are_shown_from_the_svg(tmp_path):
    page = Page(toy(["ススキ"]).save(tmp_path) / "report.html")
    [url] = [link for link in page.links if link.startswith("data:image/svg+xml")]
    assert "ススキ" in base64.b64decode(url.partition(",")[2]).decode()


def test_figures_named_after_users_labels_get_safe_distinct_files(tmp_path, monkeypatch):
    blank = [Plate(name, "", lambda ax: ax.axis("off"), (1, 1)) for name in ["../x", "X", "x"]]
    monkeypatch.setattr(report, "plates_of", lambda _: blank)
    toy().save(tmp_path / "out")
    written = list(tmp_path.rglob("*.png"))
    assert len({path.name.casefold() for path in written}) == 3
    assert {path.parent for path in written} == {tmp_path / "out/figures"}


def test_the_gravest_caution_comes_first_everywhere_and_after_loading(tmp_path):
    cautions = (*(f"Slight {i}." for i in range(20)), grave("It may be wrong."))
    result = sympatry.load(toy(cautions=cautions).save(tmp_path))
    for text in (Page(tmp_path / "report.html").text, repr(result), result._repr_html_()):
        assert text.index("The first is") < text.index("It may be wrong.") < text.index("Slight 0")


def test_the_methods_paragraph_names_the_version(tmp_path, monkeypatch, page):
    assert "to adapt for a paper" not in page.text
    monkeypatch.setattr(Toy, "methods", lambda _: "We counted <i> (Nobody 2000).")
    text = Page(toy().save(tmp_path) / "report.html").text
    assert f"<i> (Nobody 2000). The analysis was run with sympatry {sympatry.__version__}." in text


def test_an_old_result_saved_again_cites_the_version_that_computed_it(tmp_path):
    old = sympatry.load(Path(__file__).parent / "format1/coexistence.Census")
    assert sympatry.load(old.save(tmp_path / "again", report=False)).computed_by == "0.1.0"
    assert "version 0.1.0." in Page(toy(computed_by="0.1.0").save(tmp_path) / "report.html").text
