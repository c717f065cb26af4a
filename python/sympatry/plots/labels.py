"""Labels beside points, placed so that they cover neither the points nor one another."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from sympatry._checks import Floats
from sympatry.results.drawing.style import GREY, plain

_SIZE = 6.5
_TURNS = np.radians([0, 180, 90, 270, 40, 140, 320, 220, 65, 115, 295, 245])
_REACHES = (4, 11, 19, 28, 38, 50)


def short(name: object, longest: int = 28) -> str:
    """A user's name, cut to length and safe to draw. Subspecies differ only at the end."""
    text, half = str(name), longest // 2
    return plain(text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}")


def in_lines(name: object, width: int) -> str:
    """A user's name for the title of a narrow panel: in up to three lines, and safe to draw."""
    return "\n".join(map(plain, textwrap.wrap(str(name), width, max_lines=3, placeholder="…")))


def label_points(ax: Axes, points: Floats, labels: Sequence[str], inches: Sequence[float]) -> None:
    """Labels the first of `points`, in axes whose limits are final and whose size is `inches`.

    The size is given because the layout is not known until the figure is drawn.
    """
    frame = 72 * np.array(inches)
    centres = (ax.transScale + ax.transLimits).transform(points) * frame
    taken, halves = centres, np.full((len(points), 2), 2.5)
    ways = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
    for point, centre, label in zip(points, centres, labels, strict=False):
        half = np.array([0.33 * len(label), 0.6]) * _SIZE
        offsets = np.vstack([ways * reach + np.sign(ways.round(6)) * half for reach in _REACHES])
        places = centre + offsets
        overlap = np.maximum(half + halves - np.abs(places[:, None] - taken), 0).prod(axis=2)
        outside = np.maximum(np.abs(places - frame / 2) + half - frame / 2, 0).sum(axis=1)
        best = int(np.argmin(overlap.sum(axis=1) + 20 * outside))
        line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}
        ax.annotate(
            label,
            (point[0], point[1]),
            tuple(offsets[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            size=_SIZE,
            arrowprops=line if best >= len(_TURNS) else None,
        ).set_in_layout(False)
        taken, halves = np.vstack([taken, places[best]]), np.vstack([halves, half])
