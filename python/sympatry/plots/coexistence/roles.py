"""Figures of species' roles."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sympatry.coexistence.area_result import CoexistenceArea
from sympatry.coexistence.roles import ROLE_NAMES, ROLES
from sympatry.coexistence.rules import RULES
from sympatry.coexistence.wording.findings import MOST_STARTS
from sympatry.plots.coexistence.panels import (
    MOST_COLUMNS,
    Years,
    area_panels,
    chosen_years,
    finish_area,
    year_panels,
)
from sympatry.plots.labels import add_legend, distinct, short
from sympatry.results.drawing.style import MEDIUM, PAGE_WIDTH, ROLE_COLOURS, even_grid
from sympatry.study.design import ALL

_COLOURS = tuple(ROLE_COLOURS[role] for role in ROLE_NAMES)
_DOT: dict[str, Any] = {"ls": "", "marker": "o", "color": "black", "mec": "white", "mew": 0.4}
MOST_NAMES = 110
# More rows than this share the height of a page.
_MOST_ROWS = 60


def draw_role_curve(result: CoexistenceArea, ax: Axes, *, years: Years = None) -> None:
    """The roles' shares of richness, stacked, against area."""
    made = area_panels(ax, result, result.role_curve, years)
    for panel, rows in made:
        floor = np.zeros(len(rows))
        for role, colour in zip(ROLE_NAMES, _COLOURS, strict=True):
            if role not in rows:
                continue
            top = floor + rows[role].to_numpy()
            style: dict[str, Any] = {"color": colour, "linewidth": 0, "label": role.capitalize()}
            if len(rows) == 1:
                panel.bar(
                    rows["area"], top - floor, result.settings["plot_area"] / 2, floor, **style
                )
            else:
                panel.fill_between(rows["area"], floor, top, **style)
            floor = top
    finish_area(made)


def role_map_size(result: CoexistenceArea) -> tuple[float, float]:
    """Tall enough for a line of text for each species."""
    rows, columns = even_grid(len(chosen_years(result, None)), MOST_COLUMNS)
    species = min(result.roles["species"].nunique(), _MOST_ROWS)
    narrow = columns == 1 and result.roles["plot"].nunique() <= 15
    names = 0.05 * max(len(short(plot)) for plot in result.roles["plot"].unique())
    height = 0.7 + rows * (0.5 + names + max(0.15 * species, 0.9))
    return MEDIUM[0] if narrow else PAGE_WIDTH, height


def draw_role_map(result: CoexistenceArea, ax: Axes, *, years: Years = None) -> None:
    """Species by plots, coloured by role; the species that coexist most often come first."""
    roles = result.roles
    table = roles.assign(code=roles["role"].map({role: i for i, role in enumerate(ROLE_NAMES)}))
    order = table.groupby("species", sort=False)["code"].mean().sort_values(kind="stable").index
    made = year_panels(ax, table, chosen_years(result, years), "Plot", "")
    across = even_grid(len(made), MOST_COLUMNS)[1]
    simulated = RULES[result.settings["rule"]].simulation is not None
    for panel, rows in made:
        plots = rows["plot"].unique()
        codes = rows.pivot(index="species", columns="plot", values="code").loc[order, plots]
        crowded = len(plots) * across > 100 or len(order) > MOST_NAMES
        panel.pcolormesh(
            codes.to_numpy(),
            cmap=ListedColormap(_COLOURS),
            vmin=-0.5,
            vmax=len(ROLE_NAMES) - 0.5,
            edgecolors="none" if crowded else "white",
            linewidth=0.4,
            rasterized=codes.size * len(made) > 5000,
        )
        if simulated:
            chance = "p_coexisting" if "p_coexisting" in rows else "coexisting"
            shares = rows.pivot(index="species", columns="plot", values=chance)
            y, x = np.nonzero(shares.loc[order, plots].to_numpy() > MOST_STARTS)
            panel.plot(x + 0.5, y + 0.5, **_DOT, markersize=1.5 if crowded else 4)
        names = ["" if plot == ALL else short(plot) for plot in plots]
        step = ceil(len(plots) * across / 50)
        upright = max(map(len, names)) * len(names[::step]) * across > 64
        panel.set_xticks(
            np.arange(len(plots))[::step] + 0.5,
            names[::step],
            rotation=90 if upright else 0,
            fontsize=7,
        )
        panel.tick_params(length=0)
        panel.spines[:].set_visible(False)
    first = made[0][0]
    if len(order) <= MOST_NAMES:
        first.set_yticks(np.arange(len(order)) + 0.5, distinct(order, 28))
    else:
        first.set(yticks=[], ylabel=f"{len(order):,} species")
    first.set_ylim(len(order), 0)
    keys: dict[str, Any] = {
        role.capitalize(): Patch(facecolor=colour, edgecolor="#CCCCCC", linewidth=0.4)
        for role, colour in zip(ROLE_NAMES, _COLOURS, strict=True)
        if role in ROLES or (roles["role"] == role).any()
    }
    if simulated:
        keys["Persists"] = Line2D([], [], **_DOT, markersize=4)
    add_legend([panel for panel, _ in made], keys)
