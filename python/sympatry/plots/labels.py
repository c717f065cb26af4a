"""Users' names in figures: chosen, cut to length, beside points, and in legends."""

import textwrap
from collections.abc import Iterable, Sequence
from math import ceil
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sympatry._checks import Floats
from sympatry._wording import some
from sympatry.errors import InputError
from sympatry.results.drawing.style import GREY, plain

_SIZE = 6.5
_TURNS = np.radians([0, 180, 90, 270, 40, 140, 320, 220, 65, 115, 295, 245])
_REACHES = (4, 11, 19, 28, 38, 50)
_ACROSS = {1: "left", 0: "center", -1: "right"}


def rows_of(table: pd.DataFrame, key: str, level: object) -> pd.DataFrame:
    """The rows of the plot, year or treatment that the user named."""
    names = table[key].astype(str) if key in table else pd.Series(dtype=str)
    if not (names == str(level)).any():
        choices = some(names.unique(), 12) or "none"
        raise InputError(f"{key} must be one of {choices}; got {level!r}.")
    return table[names == str(level)]


def short(name: object, longest: int = 28) -> str:
    """A user's name, cut to length and safe to draw. Subspecies differ only at the end."""
    text, half = str(name), longest // 2
    return plain(text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}")


def distinct(names: Iterable[object], longest: int = 44) -> list[str]:
    """Each name as `short` gives it, but cut less where two would then read alike."""
    whole = list(map(str, names))
    for length in range(longest, max(map(len, whole), default=0), 4):
        cut = [short(name, length) for name in whole]
        if len(set(cut)) == len(set(whole)):
            return cut
    return list(map(plain, whole))


def inches_for(labels: Iterable[str], size: float = 8) -> float:
    """About the width of the longest label, in a font of `size` points."""
    return 0.55 * size / 72 * max(map(len, labels), default=0)


def size_of_bars(names: Iterable[object]) -> tuple[float, float]:
    """Inches for a named bar for each species. Sixty fit on a page."""
    labels = distinct(names)
    return 3.9 + inches_for(labels), 1.0 + min(0.19 * len(labels), 2 + 0.11 * len(labels))


def in_lines(name: object, width: int) -> str:
    """A user's name for the title of a narrow panel: in up to three lines, and safe to draw."""
    return "\n".join(map(plain, textwrap.wrap(str(name), width, max_lines=3, placeholder="…")))


def label_points(
    ax: Axes,
    points: Floats,
    labels: Sequence[str],
    inches: Sequence[float],
    *,
    aslant: bool = False,
) -> None:
    """Labels the first of `points`, in axes whose limits are final and whose size is `inches`.

    Labels cover neither the points nor one another. The size is given because the layout is not
    known until the figure is drawn. `aslant` keeps them off the error bars of their own points.
    """
    frame = 72 * np.array(inches)
    centres = (ax.transScale + ax.transLimits).transform(points) * frame
    taken, halves = centres, np.full((len(points), 2), 2.5)
    turns = _TURNS[4:] if aslant else _TURNS
    ways = np.column_stack([np.cos(turns), np.sin(turns)])
    sides = np.tile(np.sign(ways.round(6)), (len(_REACHES), 1))
    steps = np.vstack([ways * reach for reach in _REACHES])
    for point, centre, label in zip(points, centres, labels, strict=False):
        half = np.array([0.33 * len(label), 0.6]) * _SIZE
        places = centre + steps + sides * half
        overlap = np.maximum(half + halves - np.abs(places[:, None] - taken), 0).prod(axis=2)
        outside = np.maximum(np.abs(places - frame / 2) + half - frame / 2, 0).sum(axis=1)
        best = int(np.argmin(overlap.sum(axis=1) + 20 * outside))
        line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}
        ax.annotate(
            label,
            (point[0], point[1]),
            # Set by its near end, since its width is only a guess.
            tuple(steps[best] + sides[best] * [0, half[1]]),
            textcoords="offset points",
            ha=_ACROSS[int(sides[best, 0])],
            va="center",
            size=_SIZE,
            arrowprops=line if best >= len(turns) else None,
        ).set_in_layout(False)
        taken, halves = np.vstack([taken, places[best]]), np.vstack([halves, half])


def add_legend(axes: Sequence[Axes], entries: dict[str, Artist]) -> None:
    """Above the panels if the figure is theirs alone, and otherwise inside the first."""
    figure = cast(Figure, axes[0].figure)
    if len(figure.axes) > len(axes) or figure.get_layout_engine() is None:
        axes[0].legend(entries.values(), entries)
        return
    inches = sum(0.45 + 0.06 * len(label) for label in entries)
    columns = ceil(len(entries) / ceil(inches / figure.bbox.width * figure.dpi))
    figure.legend(
        entries.values(),
        entries,
        loc="outside upper center",
        ncols=columns,
        columnspacing=1.2,
        handlelength=1.6,
        handletextpad=0.5,
    )


def key_below(key: Any, handles: Sequence[Artist], across: int) -> None:
    """Turns a strip of the figure into a key, last among the axes: `plot` returns the first."""
    figure, place = key.figure, key.get_subplotspec()
    key.remove()
    key = figure.add_subplot(place)
    key.set_axis_off()
    key.legend(handles=handles, loc="center", ncols=across, handletextpad=0.1, borderpad=0)
