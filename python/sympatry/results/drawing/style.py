"""The look of every figure, and the list of figures that each kind of result has."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import singledispatch
from importlib import import_module
from math import ceil
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any, cast

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnchoredText
from matplotlib.transforms import ScaledTranslation
from numpy.typing import NDArray

from sympatry._checks import one_of
from sympatry.errors import InputError
from sympatry.results.drawing.tidy import lay_out
from sympatry.results.turns import ONE_THREAD

if TYPE_CHECKING:
    from sympatry.results.base import Result

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness: blue,
# vermilion, green, orange, purple, sky blue, black, yellow. They are taken in this order only for
# the user's own kinds, such as species or scenarios. Whatever we name has its colour below.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")

# The model's answer: an estimate, a prediction, and whatever coexists, persists or is stable.
ESTIMATE = PALETTE[0]
# Excluded, extinct, or unable to invade.
LOST = PALETTE[1]
SATURATED = PALETTE[2]
FEASIBLE = PALETTE[3]
PRIORITY_EFFECT = PALETTE[4]
# The data.
OBSERVED = "#333333"
# A second set of parameters, rule or model, beside the answer.
COMPARED = "#882255"
# Shuffled data, or a model without the effect.
NULL = "#8C8C8C"
# Unmeasured, undecided or borderline.
UNKNOWN = "#C8C8C8"
# Growth without bound.
RUNAWAY = "#8C510A"
# Guides, such as a line at zero.
GREY = "#767676"
ROLE_COLOURS = {
    "pair": ESTIMATE,
    "multispecies": PALETTE[5],
    "dominant": "#EEDD88",
    "transient": "#F2C4A4",
    "absent": "#F7F7F7",
    "undecided": UNKNOWN,
}
# The parts of a sum, such as mechanisms and causes, from Paul Tol's schemes.
PARTS = ("#BBAA66", "#44AA99", "#AA4499", "#999933", "#332288", "#CC6677", "#117733", "#99DDFF")
# The colour map of α and A: red is competition, and blue facilitation.
INTERACTIONS = "RdBu_r"

# Inches. Journals print a figure across one column (89 mm), one and a half (140) or two (183).
COLUMN_WIDTHS = (3.5, 5.5, 7.2)
MEDIUM = (COLUMN_WIDTHS[1], 3.7)
PAGE_WIDTH = COLUMN_WIDTHS[2]
# How much narrower than it asked a figure may be made.
_SQUEEZE = 0.2

_INK = "#222222"
_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 8.5,
    "text.usetex": False,
    "text.parse_math": True,
    "text.color": _INK,
    "axes.titlesize": 9,
    "axes.labelsize": 9,
    "axes.labelcolor": _INK,
    "axes.edgecolor": _INK,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "figure.titlesize": 10,
    "figure.labelsize": 9,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "image.cmap": "viridis",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.size": 3,
    "ytick.major.size": 3,
    "xtick.major.width": 0.7,
    "ytick.major.width": 0.7,
    # Labels stay editable text, and the same figure gives the same bytes.
    "svg.fonttype": "none",
    "svg.hashsalt": "sympatry",
    "svg.image_inline": True,
}


@dataclass(frozen=True)
class Plate:
    """One figure of a result.

    Attributes:
        name: Its file name without a suffix, and its name in `result.plot(which=...)`.
        caption: What it shows, in plain text.
        draw: Called as `draw(ax, **options)`, inside the style. A figure of several panels
            divides `ax` with `panels`. Nothing costly should happen before this is called.
        size: Width and height in inches. The width becomes the next of `COLUMN_WIDTHS`, unless
            the figure needs more than a page.
    """

    name: str
    caption: str
    draw: Callable[..., object]
    size: tuple[float, float] = MEDIUM

    def __post_init__(self) -> None:
        wanted, height = self.size
        enough = [width for width in COLUMN_WIDTHS if width >= wanted - _SQUEEZE]
        object.__setattr__(self, "size", (min(enough, default=wanted), height))


@singledispatch
def plates(result: "Result") -> list[Plate]:
    """The figures of a result, the main one first. Each science registers its own."""
    return []


def plates_of(result: "Result") -> list[Plate]:
    """`plates(result)`, after importing the module that registers them."""
    if result.figures:
        import_module(f"sympatry.plots.{result.figures.removeprefix('sympatry.plots.')}")
    return plates(result)


@contextmanager
def styled() -> Iterator[None]:
    """Applies the style inside the block, and leaves the user's settings as they were."""
    # Not rc_context, which would also undo what a notebook sets when its first figure is made.
    with ONE_THREAD:
        theirs = {key: matplotlib.rcParams[key] for key in _STYLE}
        try:
            matplotlib.rcParams.update(_STYLE)
            yield
        finally:
            matplotlib.rcParams.update(theirs)


def new_figure(size: tuple[float, float] = MEDIUM) -> Axes:
    """The axes of a new figure, `size` inches wide and high, that pyplot knows nothing of."""
    with styled():
        return Figure(figsize=size, layout="constrained").add_subplot()


def panels(
    ax: Axes,
    rows: int,
    columns: int,
    *,
    count: int | None = None,
    labels: tuple[str, str] | None = None,
    sharex: Any = False,
    sharey: Any = False,
    **grid: Any,
) -> NDArray[Any]:
    """Replaces `ax` by a grid of panels, and gives the first `count` as a flat array, row by row.

    `labels` are those of x and y, for the panels along the bottom and the left. `sharex` and
    `sharey` are those of `Figure.subplots`; `grid` goes to `GridSpec`. Take the figure from a panel
    afterwards, since `ax` no longer has one.
    """
    made = np.array([ax], dtype=object)
    if rows * columns > 1:
        if (place := ax.get_subplotspec()) is None:
            raise InputError("This figure has several panels. Give it axes made by plt.subplots().")
        cells = place.subgridspec(rows, columns, **grid)
        made = cells.subplots(sharex=sharex, sharey=sharey, squeeze=False).ravel()
        ax.remove()
    kept = len(made) if count is None else count
    for spare in range(kept, len(made)):
        made[spare].remove()
        if spare >= columns:
            made[spare - columns].tick_params(labelbottom=True)
    if labels:
        for at, panel in enumerate(made[:kept]):
            panel.set_xlabel(labels[0] if at + columns >= kept else "")
            panel.set_ylabel(labels[1] if at % columns == 0 else "")
    return made[:kept]


def even_grid(count: int, most_columns: int) -> tuple[int, int]:
    """The rows and columns for some panels, with the rows as even as can be."""
    rows = ceil(count / most_columns)
    return rows, ceil(count / rows)


def letter_panels(figure: Figure) -> None:
    """Puts a, b, c… above the left corners of a figure's panels, in reading order.

    Keys and colour bars are no panels. A single panel gets no letter, and nor do more than 26.
    """
    by_corner: dict[tuple[float, float], Axes] = {}
    for ax in figure.axes:
        if ax.axison and ax.get_label() != "<colorbar>":
            box = ax.get_position(original=True)
            by_corner.setdefault((-round(box.y1, 3), box.x0), ax)
    if not 1 < len(by_corner) <= len(ascii_lowercase):
        return
    for letter, corner in zip(ascii_lowercase, sorted(by_corner), strict=False):
        ax = by_corner[corner]
        beside = ax.transAxes + ScaledTranslation(-0.05, 0.06, figure.dpi_scale_trans)
        look = {"weight": "bold", "size": 10}
        place: dict[str, Any] = {"bbox_to_anchor": (0, 1), "bbox_transform": beside}
        mark = AnchoredText(
            letter, "lower right", prop=look, pad=0, borderpad=0, frameon=False, **place
        )
        ax.add_artist(mark).set_clip_on(False)


def pale(colour: str, strength: float = 0.55) -> str:
    """A tint on which black text can be read."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def plain(text: object) -> str:
    """A user's text, made safe to draw: `$` starts no mathematics, `_` hides no legend entry."""
    # Control characters have no glyph, and are not allowed in SVG.
    safe = re.sub(r"[\x00-\x1f\x7f]", " ", str(text)).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + safe if safe.startswith("_") else safe


def show(result: "Result", ax: Axes | None, which: str | None, options: dict[str, Any]) -> Axes:
    """Draws one figure of a result for `Result.plot`."""
    with ONE_THREAD:
        available = {plate.name: plate for plate in plates_of(result)}
    if not available:
        raise InputError("This result has nothing to draw. Print it to see why.")
    plate = available[next(iter(available)) if which is None else one_of(which, "which", available)]
    with styled():
        if ax is None:
            # Only figures made by pyplot appear in a notebook or answer to plt.show().
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=plate.size, layout="constrained").add_subplot()
        figure = cast(Figure, ax.figure)
        others = [other for other in figure.axes if other is not ax]
        plate.draw(ax, **options)
        ours = [panel for panel in figure.axes if panel not in others]
        if not others:
            letter_panels(figure)
        lay_out(ours)
    return ax if ax in ours else ours[0]
