"""Figures as files."""

import warnings
from pathlib import Path
from typing import Any, cast

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.image import imsave

from sympatry.results.drawing.style import GREY, Plate, new_figure, styled

DPI = 200
_STAMP_INCHES = 0.12


def export(plate: Plate, png: Path, svg: Path, stamp: str = "") -> None:
    """Draws a plate and writes it in both formats, whatever the user's Matplotlib settings.

    A `stamp` goes in a strip below the figure, so that it stays with a copy of the file.
    """
    with matplotlib.style.context("default"), styled(), warnings.catch_warnings():
        # The SVG keeps such characters as text, and the viewer finds a font for them.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        ax = new_figure(plate.size)
        figure = cast(Figure, ax.figure)
        figure.set_dpi(DPI)
        canvas = FigureCanvasAgg(figure)
        plate.draw(ax)
        if stamp:
            strip = _STAMP_INCHES / figure.get_figheight()
            engine: Any = figure.get_layout_engine()
            engine.set(rect=(0, strip, 1, 1 - strip))
            figure.text(0.995, strip / 2, stamp, size=6, color=GREY, ha="right", va="center")
        # savefig would lay the figure out and draw it twice for each format.
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        imsave(png, pixels, dpi=DPI, pil_kwargs={"compress_level": 3})
        figure.set_layout_engine("none")
        FigureCanvasSVG(figure).print_svg(svg, metadata={"Date": None})  # type: ignore[no-untyped-call]
