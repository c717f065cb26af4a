"""Figures of a fecundity fit."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator
from scipy.special import nbdtrik

from sympatry.errors import InputError
from sympatry.fecundity import FecundityFit
from sympatry.results.drawing.style import GREY, PAGE_WIDTH, PALETTE, Plate, panels, plain, plates

_PANELS = 20  # species in one figure


@plates.register
def _(fit: FecundityFit) -> list[Plate]:
    percent = f"{100 * fit.settings['level']:g}%"
    species = list(fit.diagnostics["species"])
    across = fit.alpha_average["neighbour"].nunique()
    made = [
        Plate(
            "alpha",
            "The effect α of one neighbour on the seeds of a focal plant, averaged over years and "
            f"plots. Red is competition and blue is facilitation. A dot marks a {percent} interval "
            "that excludes 0. Grey pairs were never seen together.",
            partial(_heat_map, fit),
            (min(2.9 + 0.24 * across, 14), min(1.6 + 0.24 * len(species), 13)),
        )
    ]
    for start in range(0, len(species), _PANELS):
        shown = species[start : start + _PANELS]
        rows, columns = _grid(len(shown))
        made.append(
            Plate(
                "fit" + (f"_{start // _PANELS + 1}" if start else ""),
                "Each plant's seeds against those that the model expects from its neighbours, year "
                "and plot. The line marks equality. If the model fits, about "
                f"{percent} of the plants lie in the band. Axes are logarithmic in 1 + seeds.",
                partial(_against_data, fit, species=shown),
                (min(PAGE_WIDTH, 0.8 + 2.2 * columns), 0.7 + (1.6 if rows > 1 else 2.0) * rows),
            )
        )
    if fit.comparison is not None:
        made.append(
            Plate(
                "comparison",
                "The difference in WAIC between the two models, with two standard errors either "
                "side (for 20 plants or more). Filled points are clear differences.",
                partial(_comparison, fit.comparison),
                (4.6, min(1.2 + 0.2 * len(species), 13)),
            )
        )
    return made


def _grid(n: int) -> tuple[int, int]:
    columns = min(n, 4 if n <= 16 else 5)
    return math.ceil(n / columns), columns


def _label(name: str) -> str:
    return plain(name if len(name) <= 26 else name[:25] + "…")


def _alpha_at(fit: FecundityFit, place: dict[str, object]) -> pd.DataFrame:
    """The α of one year and plot."""
    table = fit.alpha
    for key, value in place.items():
        if key not in table:
            if value is not None:
                raise InputError(f"The observations had no {key} column. Leave out {key}=.")
            continue
        levels = table[key].astype(str)
        if value is None and levels.nunique() == 1:
            continue
        if not (levels == str(value)).any():
            choices = ", ".join(levels.unique())
            raise InputError(f"{key} must be one of {choices}; got {value!r}.")
        table = table[levels == str(value)]
    return table


def _heat_map(fit: FecundityFit, ax: Axes, *, year: object = None, plot: object = None) -> None:
    place = {"year": year, "plot": plot}
    chosen = [f"{key} {value}" for key, value in place.items() if value is not None]
    table = _alpha_at(fit, place) if chosen else fit.alpha_average
    focals, neighbours = table["focal"].unique(), table["neighbour"].unique()
    alpha, lower, upper = (
        table[name].to_numpy().reshape(len(focals), -1) for name in ("alpha", "lower", "upper")
    )
    # A few ill-determined pairs would otherwise wash out all the rest.
    known = np.abs(alpha[~np.isnan(alpha)])
    limit = float(f"{np.quantile(known, 0.95):.2g}") if known.any() else 1.0
    colours = colormaps["RdBu_r"].with_extremes(bad="#BDBDBD")
    mesh = ax.pcolormesh(
        alpha, cmap=colours, norm=Normalize(-limit, limit), edgecolors="white", linewidth=0.6
    )
    rows, columns = np.nonzero((lower > 0) | (upper < 0))
    ink = np.where(np.abs(alpha[rows, columns]) > 0.6 * limit, "white", "black")
    ax.scatter(columns + 0.5, rows + 0.5, s=9, c=list(ink), linewidths=0)

    size = 8 * min(1, 70 / max(alpha.shape))
    ax.set_xticks(np.arange(len(neighbours)) + 0.5, map(_label, neighbours), rotation=90, size=size)
    ax.set_yticks(np.arange(len(focals)) + 0.5, map(_label, focals), size=size)
    ax.set(xlabel="Neighbour", ylabel="Focal species", title=plain(", ".join(chosen).capitalize()))
    ax.set_ylim(len(focals), 0)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    bar = ax.figure.colorbar(mesh, ax=ax, extend="both", shrink=0.8, label="α (per neighbour)")
    bar.outline.set_linewidth(0.5)


def _against_data(fit: FecundityFit, ax: Axes, *, species: str | Sequence[str]) -> None:
    names = [species] if isinstance(species, str) else list(species)
    phi = dict(zip(fit.diagnostics["species"], fit.diagnostics["phi"], strict=True))
    if not names or not set(names) <= set(phi):
        raise InputError(f"species must be among {', '.join(phi)}; got {species!r}.")
    rows, columns = _grid(len(names))
    tail = (1 - fit.settings["level"]) / 2
    axes = panels(ax, rows, columns, count=len(names))
    for number, (panel, name) in enumerate(zip(axes, names, strict=True)):
        plants = fit.fitted[fit.fitted["focal"] == name]
        # Plain axes of log(1 + seeds) keep the zeros, and draw much faster than logarithmic ones.
        x, y = np.log1p(plants["expected"]), np.log1p(plants["seeds"])
        low, high = min(x.min(), y.min()) - 0.2, max(x.max(), y.max()) + 0.2
        line = np.linspace(max(low, 1e-3), high, 80)
        success = phi[name] / (phi[name] + np.expm1(line))
        band = (np.log1p(np.ceil(nbdtrik(p, phi[name], success))) for p in (tail, 1 - tail))
        panel.fill_between(line, *band, color=GREY, alpha=0.2, linewidth=0)
        panel.plot(line, line, color=GREY, linewidth=0.8)
        panel.scatter(
            x, y, s=7, color=PALETTE[0], alpha=0.6, linewidths=0, rasterized=len(x) > 2000
        )
        panel.set(xlim=(low, high), ylim=(low, high))
        panel.set_title(_label(name), y=1)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(FixedLocator(_ticks(low, high)))
            axis.set_minor_locator(NullLocator())
            axis.set_major_formatter(FuncFormatter(lambda at, _: f"{math.expm1(at):.0f}"))
        if number % columns == 0:
            panel.set_ylabel("Observed seeds")
        if number + columns >= len(names):
            panel.set_xlabel("Expected seeds")


def _ticks(low: float, high: float) -> list[float]:
    """Two to four round counts, placed at log(1 + count)."""
    for leads in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
        counts = {0} | {int(lead * 10**power) for lead in leads for power in range(16)}
        inside = sorted(math.log1p(n) for n in counts if low <= math.log1p(n) <= high and n != 1)
        if len(inside) >= 2:
            break
    return inside[:: math.ceil(len(inside) / 4) or 1]


def _comparison(table: pd.DataFrame, ax: Axes) -> None:
    y = np.arange(len(table))
    clear = (table["preferred"] != "neither").to_numpy()
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.errorbar(table["difference"], y, xerr=2 * table["se"], fmt="none", linewidth=1)
    faces = list(np.where(clear, PALETTE[0], "white"))
    ax.scatter(table["difference"], y, s=18, c=faces, edgecolors=PALETTE[0], zorder=3)
    ax.set_yticks(y, map(_label, table["species"]))
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.set_xlabel("WAIC of Beverton–Holt − WAIC of Ricker\n(positive favours Ricker)")
