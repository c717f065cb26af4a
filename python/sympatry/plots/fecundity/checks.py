"""How well the models fit."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, nbdtrik

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.fecundity import FecundityFit
from sympatry.fecundity.cautions import labels
from sympatry.fecundity.wording import is_continuous
from sympatry.models import MODELS
from sympatry.plots.fecundity.grids import grid
from sympatry.plots.labels import short
from sympatry.results.drawing.style import ESTIMATE, GREY, OBSERVED, PARTS


def against_data(fit: FecundityFit, ax: Axes, *, species: str | Sequence[str]) -> None:
    """Observed against expected seeds, for some species, as "Poa" or as "Poa under dry"."""
    wanted, fits = [species] if isinstance(species, str) else list(species), fit.diagnostics
    if not wanted or not set(wanted) <= {*fits["species"], *labels(fits)}:
        choices = ", ".join(fits["species"].unique())
        raise InputError(f"species must be among {choices}; got {species!r}.")
    fits = fits[fits["species"].isin(wanted) | labels(fits).isin(wanted)]
    keys = list(fits.columns.intersection(["treatment"]))
    rows = list(fits[["species", *keys]].itertuples(index=False, name=None))
    plants = dict(iter(fit.fitted.groupby(["focal", *keys])))
    what, draw = ("amount", _amounts) if is_continuous(fit.settings) else ("seeds", _counts)
    titles = ["\n".join(map(short, row)) for row in rows]
    made = grid(ax, titles, f"Expected {what}", f"Observed {what}")
    for panel, row, phi in zip(made, rows, fits["phi"], strict=True):
        draw(panel, plants[row], phi, (1 - fit.settings["level"]) / 2)


def _scatter(ax: Axes, x: ArrayLike, y: ArrayLike, line: Floats, ends: Sequence[Floats]) -> None:
    ax.fill_between(line, ends[0], ends[1], color=ESTIMATE, alpha=0.15, linewidth=0)
    ax.plot(line, line, color=ESTIMATE, linewidth=0.8)
    ax.scatter(x, y, s=7, color=OBSERVED, alpha=0.5, linewidths=0, rasterized=np.size(x) > 2000)


def _amounts(ax: Axes, plants: pd.DataFrame, phi: float, tail: float) -> None:
    values = plants[["expected", "seeds"]].to_numpy()
    line = np.array([values.min() / 1.2, values.max() * 1.2])
    ends = [line * gammaincinv(phi, p) / phi for p in (tail, 1 - tail)]
    _scatter(ax, plants["expected"], plants["seeds"], line, ends)
    ax.set(xscale="log", yscale="log", xlim=line, ylim=line)


def _counts(ax: Axes, plants: pd.DataFrame, phi: float, tail: float) -> None:
    # Plain axes of log(1 + seeds) keep the zeros, and draw much faster than logarithmic ones.
    x, y = np.log1p(plants["expected"]), np.log1p(plants["seeds"])
    low, high = min(x.min(), y.min()) - 0.2, max(x.max(), y.max()) + 0.2
    line = np.linspace(max(low, 1e-3), high, 80)
    success = phi / (phi + np.expm1(line))
    ends = [np.log1p(np.ceil(nbdtrik(p, phi, success))) for p in (tail, 1 - tail)]
    _scatter(ax, x, y, line, ends)
    ax.set(xlim=(low, high), ylim=(low, high))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(FixedLocator(_ticks(low, high)))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda at, _: f"{math.expm1(at):.0f}"))


def _ticks(low: float, high: float) -> list[float]:
    """Two to four round counts, placed at log(1 + count)."""
    for leads in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
        counts = {0} | {int(lead * 10**power) for lead in leads for power in range(16)}
        inside = sorted(math.log1p(n) for n in counts if low <= math.log1p(n) <= high and n != 1)
        if len(inside) >= 2:
            break
    # Long numbers take more room.
    most = 3 if high > math.log(1000) else 4
    return inside[:: math.ceil(len(inside) / most) or 1]


def comparison(table: pd.DataFrame, ax: Axes) -> None:
    """Each model's WAIC above the best."""
    models = [model for model in MODELS.values() if f"waic_{model.key}" in table]
    best = table[[f"waic_{model.key}" for model in models]].min(axis=1)
    ax.axvline(0, color=GREY, linewidth=0.8)
    for number, model in enumerate(models):
        gap = table[f"waic_{model.key}"] - best
        # A stored comparison of two models has only the error of their one difference.
        error = table.get(f"se_{model.key}", table["se"] * (gap > 0))
        y = np.arange(len(table)) + 0.7 * ((number + 0.5) / len(models) - 0.5)
        ax.errorbar(
            gap,
            y,
            xerr=2 * error,
            fmt="o",
            color=PARTS[(1 + number) % len(PARTS)],
            linewidth=0.9,
            label=model.label,
        )
    ax.set_yticks(np.arange(len(table)), map(short, labels(table)))
    ax.set(ylim=(len(table) - 0.5, -0.5), xlabel="WAIC above the best model's")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1)
