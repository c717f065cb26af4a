"""Figures of a census."""

import textwrap
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from sympatry._wording import JOIN
from sympatry.community.subsets import Census
from sympatry.plots.labels import distinct, short, size_of_bars
from sympatry.results.drawing.style import ESTIMATE, FEASIBLE, GREY, SATURATED, Plate, plates

_MOST_NAMED = 60
_MOST_SUBSETS = 12
_HOLDING = "Feasible subsets that hold the species"
_CHANCES = {
    "p_feasible": ("Feasible", FEASIBLE, "o"),
    "p_saturated": ("Saturated", SATURATED, "s"),
    "p_saturated_stable": ("Saturated and stable", ESTIMATE, "^"),
}


def _whole() -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{value:,.0f}")


def _sizes(result: Census, ax: Axes) -> None:
    sizes = result.sizes
    styles = {
        "subsets": ("All", GREY, ".", ":"),
        "feasible": ("Feasible", FEASIBLE, "o", "-"),
        "saturated": ("Saturated", SATURATED, "s", "none"),
    }
    for column, (label, colour, marker, line) in styles.items():
        counts = sizes[column].where(sizes[column] > 0)
        label += "" if counts.notna().any() else " (none)"
        ax.plot(sizes["size"], counts, color=colour, marker=marker, linestyle=line, label=label)
    ax.set(xlabel="Species in the subset", ylabel="Number of subsets", yscale="log")
    ax.set_ylim(0.7, max(12, 1.5 * sizes["subsets"].max()))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(_whole())
    ax.yaxis.set_minor_locator(NullLocator())
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def _species(result: Census, ax: Axes) -> None:
    table = result.species.sort_values("feasible", kind="stable")
    if len(table) > _MOST_NAMED:
        ax.bar(range(1, len(table) + 1), table["feasible"][::-1], width=1, color=FEASIBLE)
        ax.set(xlabel="Species, by rank", ylabel=_HOLDING, xlim=(0.5, len(table) + 0.5))
        counts: Axis = ax.yaxis
    else:
        ax.barh(range(len(table)), table["feasible"], color=FEASIBLE)
        ax.set_yticks(range(len(table)), distinct(table["species"]))
        ax.set(xlabel=_HOLDING, ylim=(-0.6, len(table) - 0.4))
        ax.set_xlim(0, 1.05 * max(1, table["feasible"].max()))
        counts = ax.xaxis
    counts.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    counts.set_major_formatter(_whole())


def _members(joined: str) -> str:
    """A subset's species on up to three lines, each name shortened by itself."""
    names = [short(name, 18).replace(" ", "\N{NO-BREAK SPACE}") for name in joined.split(JOIN)]
    return textwrap.fill(JOIN.join(names), 60, max_lines=3, placeholder=f" … ({len(names)} in all)")


def _probabilities(table: pd.DataFrame, ax: Axes) -> None:
    columns = [name for name in _CHANCES if name in table]
    for k, column in enumerate(columns):
        label, colour, marker = _CHANCES[column]
        rows = np.arange(len(table)) + 0.2 * (k - (len(columns) - 1) / 2)
        ax.plot(table[column], rows, marker, color=colour, label=label, clip_on=False)
    ax.set_yticks(range(len(table)), list(map(_members, table["species"])), fontsize="small")
    ax.set(xlabel="Share of posterior draws", xlim=(0, 1), ylim=(len(table) - 0.4, -0.6))
    ax.grid(axis="y", color=GREY, alpha=0.25, linewidth=0.5)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(columns))


@plates.register
def _(result: Census) -> list[Plate]:
    if not result.labels:
        return []
    n, most = len(result.labels), result.settings.get("max_size")
    cut = f" Only subsets of up to {most} species were examined." if most and most < n else ""
    found = [
        Plate(
            "sizes",
            "Subsets of each size: all of them, the feasible ones, and the feasible ones that no "
            f"other species can invade. Counts of zero are not drawn.{cut}",
            partial(_sizes, result),
        ),
        Plate(
            "species",
            f"How many feasible subsets hold each species, counting the species alone.{cut}",
            partial(_species, result),
            size=(5.0, 3.2) if n > _MOST_NAMED else size_of_bars(result.labels),
        ),
    ]
    if result.probabilities is not None and len(result.probabilities):
        ranked = result.probabilities.sort_values(["p_saturated", "p_feasible"], ascending=False)
        likeliest = ranked.head(_MOST_SUBSETS)
        found.append(
            Plate(
                "probabilities",
                "The subsets that are most often saturated, then those most often feasible, and "
                "the share of posterior draws in which each is of each kind.",
                partial(_probabilities, likeliest),
                size=(7.0, 1.3 + 0.4 * len(likeliest)),
            )
        )
    return found
