"""Figures of one Lotka–Volterra community."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sympatry.lotka_volterra import Dynamics
from sympatry.results.drawing.style import GREY, PALETTE, Plate, plain, plates


def _trajectory(table: pd.DataFrame, threshold: float, ax: Axes, log: bool = True) -> None:
    if len(table.columns) < len(PALETTE):
        for species, values in table.items():
            ax.plot(table.index, values, label=plain(species))
        ax.legend(title="Species", loc="center left", bbox_to_anchor=(1, 0.5))
    else:
        ax.plot(table.index, table.to_numpy(), color=PALETTE[0], linewidth=0.6, alpha=0.6)
    ax.set(xlabel="Time", ylabel="Abundance")
    positive = table.to_numpy()[table.to_numpy() > 0]
    if log and positive.size:
        ax.set_yscale("log")
        # Lost species fall for ever, and would squeeze the others into a line.
        if positive.min() < threshold < positive.max():
            ax.axhline(threshold, color=GREY, linestyle=":", linewidth=1)
            ax.set_ylim(max(positive.min(), threshold / 100) / 2, 3 * positive.max())


def _ranked(result: Dynamics, ax: Axes) -> None:
    ranked = np.sort(result.abundance)[::-1]
    ax.plot(np.arange(1, len(ranked) + 1), ranked, "o", clip_on=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Rank", ylabel="Final abundance", ylim=(0, None))


@plates.register
def _(result: Dynamics) -> list[Plate]:
    found = [Plate("ranks", "Final abundances, commonest first.", partial(_ranked, result))]
    if result.trajectory is not None:
        caption = "Abundances over time. Species below the dotted line, if any, count as lost."
        draw = partial(_trajectory, result.trajectory, result.settings["threshold"])
        found.insert(0, Plate("trajectory", caption, draw))
    return found
