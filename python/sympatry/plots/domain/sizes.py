"""The figure of the domains of subsets, by their number of species."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from sympatry.community.domain.by_size import SubsetDomains
from sympatry.results.drawing.style import PALETTE, Plate, panels, plain

_MOST_PLACES = len(PALETTE) - 1
_SHARES = {
    "p_feasible": "the share that are feasible, averaged over the draws, and ",
    "feasible": "the share that are feasible, and ",
}


def _verdict(result: SubsetDomains) -> str:
    """The column that says which subsets are feasible, if growth rates were given."""
    return next((column for column in _SHARES if column in result.subsets), "")


def _by_size(result: SubsetDomains, ax: Axes) -> None:
    places = list(result.by_place())
    if len(places) > _MOST_PLACES:
        places = [("", result.subsets)]
    verdict = _verdict(result)
    axes = panels(ax, 1, 2 if verdict else 1)
    for k, (name, rows) in enumerate(places):
        shift = 0.4 * ((k + 0.5) / len(places) - 0.5)
        sizes = rows.groupby("size")
        low, middle, high = sizes["omega"].quantile(np.array([0.1, 0.5, 0.9])).unstack().T.values
        x = np.array(list(sizes.groups)) + shift
        axes[-1].vlines(x, low, high, color=PALETTE[k], linewidth=1)
        axes[-1].plot(x, middle, "o", color=PALETTE[k], label=plain(name))
        if verdict:
            # The line breaks at sizes that were not examined.
            shares = sizes[verdict].mean()
            shares = shares.reindex(range(shares.index.min(), shares.index.max() + 1))
            axes[0].plot(shares.index + shift, shares, "o-", color=PALETTE[k], clip_on=False)
    if verdict:
        axes[0].set(ylim=(0, 1), ylabel="Share of subsets that are feasible")
    axes[-1].set(
        ylabel="Size of the domain, Ω",
        yscale="log" if (result.subsets["omega"] > 0).any() else "linear",
    )
    for panel in axes:
        panel.set(xlabel="Species in the subset", xticks=result.settings["size"])
    if len(places) > 1:
        axes[-1].legend()


def plate_of_sizes(result: SubsetDomains) -> Plate:
    """Feasibility and Ω against the size of the subset."""
    caption = (
        f"Subsets by their number of species: {_SHARES.get(_verdict(result), '')}the median size "
        "of their domains, with lines from the 10th to the 90th percentile."
    )
    if (count := len(list(result.by_place()))) > _MOST_PLACES:
        caption += f" The subsets of all {count} plots, years or treatments are pooled."
    return Plate("sizes", caption, partial(_by_size, result), (6.4, 3.0))
