"""Lays a figure out, and mends what real data does to its text.

Titles and axis labels that are too long wrap. Tick labels that touch are thinned if they are
numbers, and turned or made smaller if they are names, since a name cannot be read off its
neighbours.
"""

import math
import re
import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox

from sympatry.runs.quiet import ignoring

# Points.
_GAP = 2.0
_SMALLEST_FONT = 5.0
# Letters.
_SHORTEST_LINE = 10
# The share of the figure that one tick label may take, and a letter's width over its font's size.
_LONGEST_TICK = 0.4
_LETTER = 0.55
# Mending moves the panels, which may call for more.
_ROUNDS = 3
# About how much wider the layout makes a panel.
_GROWTH = 1.1

# Each text that has been wrapped, as it was at first.
_Unbroken = dict[Text, str]

_MATHS = re.compile(r"(?<!\\)\$.*?(?<!\\)\$")
# Where a name without spaces may break, as in Monks.Wood, Poa_annua or springDry.
_JOINT = re.compile(r"(?<=[._/-])(?=[^\W\d])|(?<=[a-z])(?=[A-Z])")
_NUMBER = re.compile(r"[-−+]?[\d.,]+(e[-−+]?\d+)?\s?%?|\$\\mathdefault.*\$")


def _pixels(points: float, artist: Any) -> float:
    return float(points * artist.figure.dpi / 72)


def _wrapped(line: str, width: int) -> list[str]:
    """As few lines as `width` allows, of even length. Mathematics stays in one piece."""
    whole = _MATHS.sub(lambda maths: maths[0].replace(" ", "\0"), line)
    # A tab marks a break that leaves no space.
    whole = " ".join(
        _JOINT.sub("\t", word) if len(word) > width and not _MATHS.search(word) else word
        for word in whole.split(" ")
    )
    wrapper = textwrap.TextWrapper(
        break_long_words=False, break_on_hyphens=False, expand_tabs=False, replace_whitespace=False
    )

    def at(width: int) -> list[str]:
        wrapper.width = width
        return wrapper.wrap(whole)

    count = len(at(width))
    while width > _SHORTEST_LINE and len(at(width - 1)) == count:
        width -= 1
    return [part.replace("\0", " ").replace("\t", "") for part in at(width)]


def _wrap(text: Text, room: float, unbroken: _Unbroken, *, upright: bool = False) -> bool:
    """Breaks a text into lines of at most `room` pixels. Says whether it changed."""
    before = text.get_text()
    if not before or not text.get_visible():
        return False
    box = text.get_window_extent()
    length = box.height if upright else box.width
    if length <= room:
        return False
    width = max(_SHORTEST_LINE, int(max(map(len, before.split("\n"))) * room / length))
    lines = unbroken.setdefault(text, before).split("\n")
    text.set_text("\n".join(part for line in lines for part in _wrapped(line, width) or [""]))
    return text.get_text() != before


def _reach(ax: Axes, along: int) -> tuple[float, float]:
    """How far a panel's text may go in x (0) or y (1): halfway to the next panel, or the edge."""
    own, across = ax.bbox.get_points(), 1 - along
    low, high = ax.figure.bbox.get_points()[:, along]
    for other in ax.figure.axes:
        box = other.bbox.get_points()
        if box[1, across] <= own[0, across] or box[0, across] >= own[1, across]:
            continue
        if box[0, along] >= own[1, along]:
            high = min(high, (box[0, along] + own[1, along]) / 2)
        elif box[1, along] <= own[0, along]:
            low = max(low, (box[1, along] + own[0, along]) / 2)
    gap = _pixels(_GAP, ax)
    return low + gap, high - gap


def _room(text: Text, reach: tuple[float, float], along: int) -> float:
    """The length that a text may have, given the point at which it is anchored."""
    anchor = float(text.get_transform().transform(text.get_position())[along])
    before, after = anchor - reach[0], reach[1] - anchor
    sides = {"left": after, "right": before}
    return sides.get(text.get_horizontalalignment(), 2 * min(before, after))


def _titles(ax: Axes) -> list[Text]:
    return [
        child for child in ax.get_children() if isinstance(child, Text) and child not in ax.texts
    ]


def _wrap_side_titles(ax: Axes, unbroken: _Unbroken) -> None:
    """Comes before the layout, which would crush a panel to fit a title set to one side."""
    for title in _titles(ax):
        if title.get_text() and title.get_horizontalalignment() != "center":
            _wrap(title, _GROWTH * _room(title, _reach(ax, 0), 0), unbroken)


def _wrap_headings(ax: Axes, unbroken: _Unbroken) -> bool:
    across = _reach(ax, 0)
    texts = [*_titles(ax), ax.xaxis.label]
    changed = [_wrap(text, _room(text, across, 0), unbroken) for text in texts]
    if ax.yaxis.label.get_rotation() % 180 == 90:
        room = _room(ax.yaxis.label, _reach(ax, 1), 1)
        changed.append(_wrap(ax.yaxis.label, room, unbroken, upright=True))
    return any(changed)


def _along(axis: Axis) -> int:
    return int(axis is axis.axes.yaxis)


def _shown(axis: Axis) -> list[Text]:
    """The tick labels that will be drawn, from one end of the axis to the other."""
    along, (low, high) = _along(axis), sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    labels = {
        label.get_position()[along]: label
        for label in axis.get_ticklabels(which="both")
        if label.get_text() and low - slack <= label.get_position()[along] <= high + slack
    }
    return [labels[at] for at in sorted(labels)]


def _crowding(labels: Sequence[Text], along: int) -> float:
    """The room that the closest two labels need, over the room that they have."""
    boxes: list[Bbox] = [label.get_window_extent() for label in labels]
    places = [label.get_transform().transform(label.get_position())[along] for label in labels]
    angle = labels[0].get_rotation() % 180
    if along == 0 and angle == 0:
        needs = [box.width + _pixels(_GAP, labels[0]) for box in boxes]
    elif along == 1 and angle != 0:
        needs = [box.height for box in boxes]
    else:
        # The labels lie side by side, like lines of text.
        slant = math.sin(math.radians(angle)) if along == 0 else 1
        sizes = [
            float(label.get_fontsize()) * (1 + label.get_text().count("\n")) for label in labels
        ]
        needs = [_pixels(size, labels[0]) / slant for size in sizes]
    pairs = zip(pairwise(needs), np.abs(np.diff(places)), strict=True)
    return max((sum(need) / 2 / float(apart) for need, apart in pairs if apart), default=0)


def _thin(axis: Axis, labels: Sequence[Text], crowding: float) -> None:
    """Labels fewer of the ticks."""
    step, locator = math.ceil(crowding), axis.get_major_locator()
    if any(label.get_text() for label in axis.get_minorticklabels()):
        axis.set_minor_formatter(NullFormatter())
    elif isinstance(locator, MaxNLocator) and len(labels) > 3:
        locator.set_params(nbins=max(2, len(labels) // step))
    else:
        kept = labels[::step]
        places = [label.get_position()[_along(axis)] for label in kept]
        axis.set_ticks(places, [label.get_text() for label in kept])


def _spread_ticks(axis: Axis) -> bool:
    """Makes room between tick labels that touch. Says whether there were any."""
    along, labels = _along(axis), _shown(axis)
    if len(labels) < 2 or (crowding := _crowding(labels, along)) <= 1:
        return False
    if not all(_NUMBER.fullmatch(label.get_text()) for label in labels):
        for angle in (45, 90) if along == 0 else ():
            if crowding > 1 and labels[0].get_rotation() < angle:
                _turn(axis, angle)
                crowding = _crowding(labels, along)
        if crowding > 1:
            size = float(labels[0].get_fontsize())
            smaller = min(size, max(_SMALLEST_FONT, 0.97 * size / crowding))
            axis.set_tick_params(labelsize=smaller)
            crowding *= smaller / size
    if crowding > 1:
        _thin(axis, labels, crowding)
    return True


def _turn(axis: Axis, angle: int) -> None:
    axis.set_tick_params(labelrotation=angle)
    for tick in axis.get_major_ticks():
        slanted = angle < 90
        for label, end in ((tick.label1, "right"), (tick.label2, "left")):
            label.set(
                ha=end if slanted else "center", rotation_mode="anchor" if slanted else "default"
            )


def _shorten_ticks(axis: Axis) -> None:
    """Cuts the middle from names so long that they would leave no room for the panel."""
    if not isinstance(axis.get_major_locator(), FixedLocator):
        return
    places = list(axis.get_majorticklocs())
    names = axis.get_major_formatter().format_ticks(places)
    if not names:
        return
    room = _LONGEST_TICK * axis.figure.bbox.size[1 - _along(axis)]
    letter = _pixels(_LETTER * float(axis.get_major_ticks()[0].label1.get_fontsize()), axis)
    half = max(2 * _SHORTEST_LINE, int(room / letter / 2))
    short = [
        f"{name[:half]}…{name[-half:]}"
        if len(name) > 2 * half + 1 and not {"$", "\n"} & set(name)
        else name
        for name in names
    ]
    if short != names and len(set(short)) == len(set(names)):
        axis.set_ticks(places, short)


def _axes_of(panels: Sequence[Axes]) -> list[Axis]:
    plain = [ax for ax in panels if ax.axison and ax.name == "rectilinear"]
    return [axis for ax in plain for axis in (ax.xaxis, ax.yaxis) if axis.get_visible()]


def _mend(panels: Sequence[Axes], unbroken: _Unbroken) -> bool:
    for ax in panels:
        ax.apply_aspect()
    figure = panels[0].figure
    changed = [_spread_ticks(axis) for axis in _axes_of(panels)]
    changed += [_wrap_headings(ax, unbroken) for ax in panels]
    if len(panels) == len(figure.axes):
        for text in figure.texts:
            along = int(text.get_rotation() % 180 == 90)
            reach = (0.0, float(figure.bbox.size[along]))
            changed.append(
                _wrap(text, 0.98 * _room(text, reach, along), unbroken, upright=bool(along))
            )
    return any(changed)


def lay_out(panels: Sequence[Axes]) -> None:
    """Runs the layout of the panels' figure, and mends their text. Other panels keep theirs."""
    figure = panels[0].figure.figure
    engine = figure.get_layout_engine()
    unbroken: _Unbroken = {}
    # Whoever draws the figure is told of what still holds by then.
    with ignoring(UserWarning, "Glyph .* missing from|constrained_layout not applied"):
        for axis in _axes_of(panels):
            _shorten_ticks(axis)
        for ax in panels:
            _wrap_side_titles(ax, unbroken)
        for remaining in range(_ROUNDS, -1, -1):
            if engine is not None:
                engine.execute(figure)
            if not remaining or not _mend(panels, unbroken):
                return
