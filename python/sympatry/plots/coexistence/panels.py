"""The grid of one panel for each year and treatment, which the coexistence figures share."""

from collections.abc import Iterable, Sequence
from math import floor
from typing import cast

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sympatry.coexistence.area_result import CoexistenceArea
from sympatry.errors import InputError
from sympatry.plots.labels import add_legend
from sympatry.results.drawing.style import MEDIUM, PAGE_WIDTH, even_grid, panels, plain
from sympatry.study.design import ALL, Place

MOST_YEARS = 20
MOST_COLUMNS = 5

Years = Iterable[int | str] | int | str | None


def survey_of(table: pd.DataFrame) -> "pd.Series[str]":
    """Each row's year and treatment, as a panel's title."""
    treatments = table["treatment"] if "treatment" in table else [ALL] * len(table)
    pairs = zip(table["year"], treatments, strict=True)
    return pd.Series([Place(year, ALL, level).survey for year, level in pairs], table.index)


def chosen_years(result: CoexistenceArea, years: Years) -> list[str]:
    """The surveys to draw: those of the years asked for, or the first `MOST_YEARS`."""
    surveys, own = survey_of(result.curve), result.curve["year"].astype(str)
    if years is None:
        return list(surveys.unique())[:MOST_YEARS]
    several = isinstance(years, Iterable) and not isinstance(years, str)
    asked = list(map(str, cast(Iterable[object], years) if several else [years]))
    if not asked or not set(asked) <= set(own):
        raise InputError(f"years must be among {', '.join(own.unique())}; got {years!r}.")
    return [survey for year in asked for survey in surveys[own == year].unique()]


def grid_size(count: int) -> tuple[float, float]:
    """The size in inches of a figure with a curve panel for each of `count` years."""
    rows, columns = even_grid(count, MOST_COLUMNS)
    if columns == 1:
        return MEDIUM
    return PAGE_WIDTH, 0.8 + rows * (2.1 if columns <= 3 else 1.8)


def year_panels(
    ax: Axes, table: pd.DataFrame, surveys: Sequence[str], xlabel: str, ylabel: str
) -> list[tuple[Axes, pd.DataFrame]]:
    """A titled panel for each survey, with its rows. Only outer panels are labelled."""
    rows, columns = even_grid(len(surveys), MOST_COLUMNS)
    axes = panels(ax, rows, columns, count=len(surveys), labels=(xlabel, ylabel), sharey=True)
    for panel, survey in zip(axes, surveys, strict=True):
        panel.set_title(plain(survey))
    own = survey_of(table)
    return [(panel, table[own == survey]) for panel, survey in zip(axes, surveys, strict=True)]


def area_label(result: CoexistenceArea) -> str:
    """That of an axis of area."""
    unit = result.settings["area_unit"]
    return "Number of plots" if unit == "plots" else f"Area ({plain(unit)})"


def area_panels(
    ax: Axes, result: CoexistenceArea, table: pd.DataFrame, years: Years
) -> list[tuple[Axes, pd.DataFrame]]:
    """`year_panels` of species against area."""
    unit, surveys = result.settings["area_unit"], chosen_years(result, years)
    made = year_panels(ax, table, surveys, area_label(result), "Number of species")
    for panel, _ in made:
        panel.set_xlim(0, result.curve["area"].max() + result.settings["plot_area"] / 2)
        ticks = MaxNLocator(4 if len(made) > 3 else 6, integer=unit == "plots", steps=[1, 2, 5, 10])
        panel.xaxis.set_major_locator(ticks)
    made[0][0].yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return made


def finish_area(made: Sequence[tuple[Axes, pd.DataFrame]], *, from_zero: bool = True) -> None:
    """Sets the range of richness, and adds the legend of whatever the panels labelled."""
    first = made[0][0]
    low, high = first.get_ylim()
    bottom = 0 if from_zero else max(0, floor(low))
    first.set_ylim(bottom, max(bottom + 1, high + 0.02 * (high - bottom)))
    entries: dict[str, Artist] = {}
    for panel, _ in made:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    add_legend([panel for panel, _ in made], entries)
