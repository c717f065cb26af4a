"""report.html: one offline page that says what a run found, and how."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib import get_data_path
from matplotlib.font_manager import get_font

from sympatry.results.cautions import SIMULATED, gravest_first
from sympatry.results.contents import listed
from sympatry.results.display import Excerpt
from sympatry.results.drawing.export import export
from sympatry.results.drawing.pages import data_url, render
from sympatry.results.drawing.style import plates_of
from sympatry.results.values import readable
from sympatry.tables import preview, safe_filename

if TYPE_CHECKING:
    from sympatry.results.base import Result

_ROWS = 25
_LONGEST_LIST = 20


@dataclass(frozen=True)
class Picture:
    """A figure that has been written, and its place in a page."""

    stem: str
    caption: str
    inches: float
    url: str


def _embedded(png: Path) -> str:
    """A figure as a data URL: the PNG, unless its font lacks letters that a browser may have."""
    svg = png.with_suffix(".svg")
    font = get_font(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
    if all(c.isascii() or font.get_char_index(ord(c)) for c in set(svg.read_text("utf-8"))):
        return data_url(png)
    return data_url(svg)


def _pictures(result: "Result", folder: Path) -> Iterator[Picture]:
    stamp = "Simulated data" if SIMULATED in result.notes else ""
    taken: set[str] = set()
    for position, plate in enumerate(plates_of(result)):
        # A name may hold a user's label, and two may differ only in case.
        name = safe_filename(plate.name)
        while name.casefold() in taken:
            name += f"_{position + 1}"
        taken.add(name.casefold())
        folder.mkdir(exist_ok=True)
        png = folder / f"{name}.png"
        export(plate, png, folder / f"{name}.svg", stamp)
        yield Picture(f"{folder.name}/{name}", plate.caption, plate.size[0], _embedded(png))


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


def _methods(result: "Result") -> str:
    paragraph = result.methods()
    return paragraph and f"{paragraph} The analysis was run with sympatry {result.computed_by}."


def write_report(result: "Result", page: Path, figures: Path) -> None:
    """Writes a result's report, and its figures into a folder beside it."""
    render(
        "report.html",
        page,
        title=result.title,
        result=result,
        simulated=SIMULATED in result.notes,
        findings=result.findings(),
        cautions=gravest_first(result.cautions),
        methods=_methods(result),
        previews={
            role: preview.unpack(origin["read"])
            for role, origin in result.inputs.items()
            if "read" in origin
        },
        left_out=preview.LEFT_OUT,
        pictures=list(_pictures(result, figures)),
        tables=[(table, Excerpt.of(table.frame, _ROWS)) for table in listed(result)],
        settings={name: _setting(value) for name, value in readable(result.settings).items()},
    )


def main_picture(result: "Result", figures: Path) -> Path:
    """The PNG of the main figure that `write_report` wrote."""
    return figures / f"{safe_filename(plates_of(result)[0].name)}.png"
