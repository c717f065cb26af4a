"""Figures of a census."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from sympatry.community.subsets import Census
from sympatry.results.drawing.style import GREY, PALETTE, Plate, plain, plates


def _sizes(result: Census, ax: Axes) -> None:
    sizes = result.sizes
    styles = {
        "subsets": ("All", GREY, ".", ":"),
        "feasible": ("Feasible", PALETTE[0], "o", "-"),
        "saturated": ("Saturated", PALETTE[1], "s", "none"),
    }
    for column, (label, colour, marker, line) in styles.items():
        counts = sizes[column].where(sizes[column] > 0)
        label += "" if counts.notna().any() else " (none)"
        ax.plot(sizes["size"], counts, color=colour, marker=marker, linestyle=line, label=label)
    ax.set(xlabel="Species in the subset", ylabel="Number of subsets", yscale="log")
    ax.set_ylim(0.7, max(12, 1.5 * sizes["subsets"].max()))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def _species(result: Census, ax: Axes) -> None:
    table = result.species.sort_values("feasible", kind="stable")
    ax.barh(range(len(table)), table["feasible"], color=PALETTE[0])
    ax.set_yticks(range(len(table)), [plain(name) for name in table["species"]])
    ax.set(xlabel="Feasible subsets that hold the species", ylim=(-0.6, len(table) - 0.4))
    ax.set_xlim(0, 1.05 * max(1, table["feasible"].max()))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))


@plates.register
def _(result: Census) -> list[Plate]:
    if not result.labels:
        return []
    return [
        Plate(
            "sizes",
            "Subsets of each size: all of them, the feasible ones, and the feasible ones that no "
            "other species can invade. Counts of zero are not drawn.",
            partial(_sizes, result),
        ),
        Plate(
            "species",
            "How many feasible subsets hold each species, counting the species alone.",
            partial(_species, result),
            size=(5.0, 1.0 + 0.18 * len(result.labels)),
        ),
    ]
