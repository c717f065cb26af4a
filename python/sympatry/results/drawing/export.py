"""Figures as files."""

from pathlib import Path
from typing import Any, cast

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from PIL import Image

from sympatry.results.drawing.style import GREY, Plate, letter_panels, new_figure, styled
from sympatry.results.drawing.tidy import lay_out
from sympatry.results.turns import ONE_THREAD
from sympatry.runs.quiet import ignoring

DPI = 300
_STAMP_INCHES = 0.12


def _stamp(figure: Figure, words: str) -> None:
    strip = _STAMP_INCHES / figure.get_figheight()
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, strip, 1, 1 - strip))
    figure.text(0.995, strip / 2, words, size=6, color=GREY, ha="right", va="center")


def export(plate: Plate, png: Path, svg: Path, stamp: str = "") -> None:
    """Draws a plate and writes it in both formats, whatever the user's Matplotlib settings.

    A `stamp` goes in a strip below the figure, so that it stays with a copy of the file.
    """
    with (
        ONE_THREAD,
        matplotlib.style.context("default"),
        styled(),
        # The SVG keeps such characters as text, and the viewer finds a font for them.
        ignoring(UserWarning, "Glyph .* missing from"),
    ):
        ax = new_figure(plate.size)
        figure = cast(Figure, ax.figure)
        figure.set_dpi(DPI)
        canvas: Any = FigureCanvasAgg(figure)
        plate.draw(ax)
        letter_panels(figure)
        if stamp:
            _stamp(figure, stamp)
        # savefig would lay the figure out and draw it twice for each format.
        lay_out(figure.axes)
        figure.set_layout_engine("none")
        canvas.draw()
        pixels = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
        pixels.convert("RGB").save(png, dpi=(DPI, DPI), compress_level=1)
        FigureCanvasSVG(figure).print_svg(svg, metadata={"Date": None})  # type: ignore[no-untyped-call]
