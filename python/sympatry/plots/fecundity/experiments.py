"""Treatments and gradients."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sympatry.errors import InputError
from sympatry.fecundity import FecundityFit
from sympatry.plots.fecundity.grids import grid
from sympatry.plots.labels import short
from sympatry.results.drawing.style import ESTIMATE, GREY, PALETTE, panels, plain

MOST_ROWS = 36


def _shown(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each panel, by its axis label."""
    shown = {}
    for term, label in (("log_lambda", "log λ"), ("alpha", "α")):
        rows = table[table["term"] == term]
        clearest = (rows["p_greater"] - 0.5).abs().nlargest(MOST_ROWS).index
        if len(rows):
            shown[label] = rows[rows.index.isin(clearest)]
    return shown


def size_of_contrasts(table: pd.DataFrame) -> tuple[float, float]:
    """Inches for a line of text for each row."""
    shown = _shown(table).values()
    return 6.4, 0.2 + sum(0.9 + 0.16 * len(rows) for rows in shown)


def contrasts(table: pd.DataFrame, ax: Axes) -> None:
    """Each difference with its interval."""
    shown = _shown(table)
    between = table["treatment"].map(short) + " − " + table["reference"].map(short)
    several = between.nunique() > 1
    heights = [len(rows) + 1 for rows in shown.values()]
    made = panels(ax, len(shown), 1, height_ratios=heights)
    for panel, (label, rows) in zip(made, shown.items(), strict=True):
        y = np.arange(len(rows))
        names = [
            short(focal) if pd.isna(neighbour) else f"{short(neighbour)} on {short(focal)}"
            for focal, neighbour in zip(rows["focal"], rows["neighbour"], strict=True)
        ]
        if several:
            names = [
                f"{name}: {both}" for name, both in zip(names, between[rows.index], strict=True)
            ]
        faces = np.where((rows["lower"] > 0) | (rows["upper"] < 0), ESTIMATE, "white")
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.hlines(y, rows["lower"], rows["upper"], colors=ESTIMATE, linewidth=1)
        panel.scatter(rows["difference"], y, s=16, c=list(faces), edgecolors=ESTIMATE, zorder=3)
        panel.set_yticks(y, names)
        panel.set_ylim(len(rows) - 0.3, -0.7)
        which = "" if several else f" ({between.iloc[0]})"
        panel.set_xlabel(f"Difference in {label}{which}")


def varied_covariates(points: pd.DataFrame) -> list[str]:
    """The covariates that take more than one value."""
    counts = points.groupby("covariate", sort=False)["value"].nunique()
    return list(counts.index[counts > 1])


def _transect(points: pd.DataFrame, covariate: str) -> pd.DataFrame:
    """The most points along which only one covariate changes: `treatment`, `under` and `x`."""
    wide = points.pivot(index="treatment", columns="covariate", values="value")
    others = wide.drop(columns=covariate)
    if others.shape[1]:
        wide = wide[(others == others.value_counts().idxmax()).all(axis=1)]
    along = points[points["treatment"].isin(wide.index) & (points["covariate"] == covariate)]
    along = along.assign(under=along.get("under", ""), x=along["value"])
    return along[["treatment", "under", "x"]].sort_values("x", kind="stable")


def gradient(
    fit: FecundityFit, what: str, covariate: str, ax: Axes, *, species: str | Sequence[str]
) -> None:
    """λ, or α, against a covariate, with a panel for each focal species."""
    names, known = (
        [species] if isinstance(species, str) else list(species),
        fit.diagnostics["species"],
    )
    if not names or not set(names) <= set(known):
        raise InputError(f"species must be among {', '.join(known.unique())}; got {species!r}.")
    assert fit.gradient is not None
    along = _transect(fit.gradient, covariate)
    table = along.merge(getattr(fit, f"{what}_gradient").rename(columns={"species": "focal"}))
    is_lambda = "neighbour" not in table
    table["neighbour"] = table["focal" if is_lambda else "neighbour"]
    colours = dict(zip(along["under"].unique(), cycle(PALETTE)))
    made = grid(ax, list(map(short, names)), plain(covariate), "λ" if is_lambda else "α")
    for panel, name in zip(made, names, strict=True):
        lines = table[table["focal"] == name].groupby(["under", "neighbour"], sort=False)
        for (under, neighbour), rows in lines:
            if neighbour != name:
                panel.plot(rows["x"], rows[what], color=colours[under], linewidth=0.5, alpha=0.7)
                continue
            panel.plot(rows["x"], rows[what], color=colours[under], label=short(under))
            band = rows["x"], rows["lower"], rows["upper"]
            panel.fill_between(*band, color=colours[under], alpha=0.15, linewidth=0)
        if is_lambda:
            panel.set_ylim(bottom=0)
    if len(colours) > 1:
        made[0].legend(loc="best", handlelength=1, fontsize=7)
