"""Figures of one Lotka–Volterra community."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from sympatry.lotka_volterra import Dynamics, limits
from sympatry.plots.labels import short
from sympatry.results.drawing.style import ESTIMATE, GREY, LOST, MEDIUM, PALETTE, Plate, plates

_MOST_NAMED = 25


def _lines(table: pd.DataFrame, lost: "pd.Series[bool]", ax: Axes) -> None:
    """A colour for each of a few species; for many, one for the survivors and one for the lost."""
    if len(table.columns) < len(PALETTE):
        for species, values in table.items():
            ax.plot(table.index, values, label=short(species, 24))
        ax.legend(title="Species", loc="center left", bbox_to_anchor=(1, 0.5))
        return
    handles = []
    for label, chosen, colour in (("Lost", lost, LOST), ("Remaining", ~lost, ESTIMATE)):
        if chosen.any():
            ax.plot(table.index, table.to_numpy()[:, chosen], color=colour, lw=0.6, alpha=0.7)
            handles.append(Line2D([], [], color=colour, label=f"{label} ({chosen.sum():,})"))
    ax.legend(handles=handles[::-1], loc="center left", bbox_to_anchor=(1, 0.5))


def _trajectory(result: Dynamics, table: pd.DataFrame, ax: Axes, log: bool = True) -> None:
    threshold = result.settings["threshold"]
    _lines(table, pd.Series(result.abundance) <= threshold, ax)
    ax.set(xlabel="Time", ylabel="Abundance")
    positive = table.to_numpy()[table.to_numpy() > 0]
    # Over a narrow range a logarithmic axis is all but linear, and its labels are unreadable.
    if not (log and positive.size and positive.max() > 10 * positive.min()):
        ax.ticklabel_format(axis="y", useOffset=False)
        return
    ax.set_yscale("log")
    # Lost species fall for ever, and would squeeze the others into a line.
    if positive.min() < threshold < positive.max():
        ax.axhline(threshold, color=GREY, linestyle=":", linewidth=1)
        ax.set_ylim(max(positive.min(), threshold / 100) / 2, 3 * positive.max())


def _ranked(result: Dynamics, ax: Axes) -> None:
    ranked = pd.Series(result.abundance).sort_values(ascending=False, kind="stable")
    ranks, left = np.arange(1, len(ranked) + 1), result.richness
    ax.plot(ranks[:left], ranked.to_numpy()[:left], "o", clip_on=False)
    ax.plot(ranks[left:], ranked.to_numpy()[left:], "o", color=LOST, mfc="white", clip_on=False)
    ax.set(ylabel="Final abundance", xlim=(0.5, len(ranks) + 0.5))
    ax.set_ylim(0, 1.05 * ranked.max() or 1)
    if isinstance(result.abundance, pd.Series) and len(ranked) <= _MOST_NAMED:
        names = [short(name, 20) for name in ranked.index]
        ax.set_xticks(ranks, names, rotation=45, ha="right", rotation_mode="anchor")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.set_xlabel("Rank")


@plates.register
def _(result: Dynamics) -> list[Plate]:
    caption = "Final abundances, commonest first. Open points count as lost."
    if result.status == limits.DIVERGED:
        caption = "Abundances when the run was stopped. They grew without bound."
    found = [Plate("ranks", caption, partial(_ranked, result))]
    if result.trajectory is not None:
        caption = "Abundances over time. Species below the dotted line, if any, count as lost."
        draw = partial(_trajectory, result, result.trajectory)
        found.insert(0, Plate("trajectory", caption, draw, (6.4, MEDIUM[1])))
    return found
