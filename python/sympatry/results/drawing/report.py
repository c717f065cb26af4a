"""report.html: one offline page that says what a run found, and how."""

import base64
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from matplotlib import get_data_path
from matplotlib.font_manager import get_font

from sympatry import __version__
from sympatry._wording import counted
from sympatry.results import Result
from sympatry.results.contents import listed
from sympatry.results.display import Excerpt
from sympatry.results.drawing.export import export
from sympatry.results.drawing.style import plates_of
from sympatry.results.storage import FIGURES, REPORT
from sympatry.results.values import readable
from sympatry.tables import safe_filename

_ROWS = 25
_LONGEST_LIST = 20
SIMULATED = "The data are simulated, and describe no real community."


@dataclass(frozen=True)
class Picture:
    """A figure that has been written, and its place in a page."""

    stem: str
    caption: str
    inches: float
    url: str


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sympatry.results.drawing"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(version=__version__, counted=counted)
    return environment


def _render(template: str, path: Path, **context: object) -> None:
    page = _templates().get_template(template).render(context)
    path.write_bytes(page.encode(errors="replace"))


def _embedded(png: Path) -> str:
    """A figure as a data URL: the PNG, unless its font lacks letters that a browser may have."""
    svg = png.with_suffix(".svg").read_bytes()
    font = get_font(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
    if all(c.isascii() or font.get_char_index(ord(c)) for c in set(svg.decode())):
        return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _pictures(result: Result, folder: Path) -> Iterator[Picture]:
    stamp = "Simulated data" if SIMULATED in result.notes else ""
    taken: set[str] = set()
    for position, plate in enumerate(plates_of(result)):
        # A name may hold a user's label, and two may differ only in case.
        name = safe_filename(plate.name)
        while name.casefold() in taken:
            name += f"_{position + 1}"
        taken.add(name.casefold())
        stem = f"{FIGURES}/{name}"
        (folder / FIGURES).mkdir(exist_ok=True)
        export(plate, folder / f"{stem}.png", folder / f"{stem}.svg", stamp)
        yield Picture(stem, plate.caption, plate.size[0], _embedded(folder / f"{stem}.png"))


def _setting(value: Any) -> str:
    """A setting in full precision, since it may be typed again."""
    if isinstance(value, dict):
        return "; ".join(f"{key} = {_setting(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        rest = len(value) - _LONGEST_LIST
        shown = ", ".join(map(_setting, value[:_LONGEST_LIST])) or "none"
        return f"{shown} and {rest:,} more (see run.json)" if rest > 0 else shown
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else str(value)


def write_report(result: Result, folder: Path) -> None:
    """Writes a result's figures and its report into a folder."""
    _render(
        "report.html",
        folder / REPORT,
        title=result.title,
        result=result,
        simulated=SIMULATED in result.notes,
        findings=result.findings(),
        pictures=list(_pictures(result, folder)),
        tables=[(table, Excerpt.of(table.frame, _ROWS)) for table in listed(result)],
        settings={name: _setting(value) for name, value in readable(result.settings).items()},
    )


def write_front_page(results: Mapping[str, Result], folder: Path, inputs: Path) -> None:
    """Writes the demo's page, which links the reports already in the subfolders of `folder`."""
    cards = []
    for name, result in results.items():
        main = safe_filename(plates_of(result)[0].name)
        cards.append((name, result, _embedded(folder / name / FIGURES / f"{main}.png")))
    files = sorted(path.relative_to(folder).as_posix() for path in inputs.iterdir())
    _render("demo.html", folder / REPORT, title="A tour of sympatry", cards=cards, files=files)
