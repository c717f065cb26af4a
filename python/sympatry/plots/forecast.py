"""Figures of a forecast."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sympatry.errors import InputError
from sympatry.lotka_volterra.forecast import Forecast
from sympatry.plots.labels import distinct, short
from sympatry.results.drawing.style import ESTIMATE, PAGE_WIDTH, Plate, panels, plates

_MOST_CULTURES, _MOST_SPECIES, _MOST_ROWS = 4, 6, 40


def _first_place(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["place"] == table["place"].iloc[0]] if "place" in table else table


def _shown(forecast: Forecast, replicate: object = None) -> list[pd.DataFrame]:
    """For each of the first cultures, or the one named: the courses of its commonest species."""
    rows = _first_place(forecast.abundance)
    names = rows["replicate"].unique()[:_MOST_CULTURES] if replicate is None else [str(replicate)]
    cultures = []
    for name in names:
        own = rows[rows["replicate"] == name]
        if own.empty:
            raise InputError(f"There is no replicate {name!r} in this forecast.")
        common = own.groupby("species")["predicted"].max().nlargest(_MOST_SPECIES).index
        cultures.append(own[own["species"].isin(common)])
    return cultures


def _courses(forecast: Forecast, ax: Axes, replicate: object = None) -> None:
    """A row of panels for each culture, so that no band lies over another."""
    cultures = _shown(forecast, replicate)
    across = max(own["species"].nunique() for own in cultures)
    axes = np.reshape(panels(ax, len(cultures), across, sharex=True), (-1, across))
    chances = _first_place(forecast.species).set_index(["replicate", "species"])["probability"]
    for row, own in zip(axes, cultures, strict=True):
        name, tops = own["replicate"].iloc[0], own[["predicted", "high"]]
        finite = tops.where(np.isfinite(tops)).max()
        top = 1.05 * min(finite.max(), 3 * finite["predicted"])
        for panel, (species, course) in zip(row, own.groupby("species", sort=False), strict=False):
            low, high = (course[end].clip(upper=top) for end in ("low", "high"))
            panel.fill_between(course["time"], low, high, color=ESTIMATE, alpha=0.2, lw=0)
            panel.plot(course["time"], course["predicted"].clip(upper=2 * top), color=ESTIMATE)
            panel.set(ylim=(0, top), xlim=(0, course["time"].max()))
            panel.set_title(f"{short(species, 66 // across)}: {chances[name, species]:.0%}")
            panel.tick_params(labelleft=panel is row[0])
        for panel in row[own["species"].nunique() :]:
            panel.set_visible(False)
        row[0].set_ylabel(f"Abundance in\nculture {short(name, 16)}")
    for column in axes.T:
        lowest = [panel for panel in column if panel.get_visible()][-1]
        lowest.tick_params(labelbottom=True)
        lowest.set_xlabel("Time")


def _survival(forecast: Forecast, ax: Axes) -> None:
    rows = _first_place(forecast.species)
    means = rows.groupby("species")["probability"].mean().nsmallest(_MOST_ROWS)
    ax.barh(np.arange(len(means)), means, 0.7, color=ESTIMATE)
    ax.set_yticks(np.arange(len(means)), distinct(means.index, 28))
    ax.set(xlim=(0, 1), ylim=(len(means) - 0.4, -0.6), xlabel="Probability of surviving")


@plates.register
def _(forecast: Forecast) -> list[Plate]:
    rows = _first_place(forecast.species)
    count = rows["replicate"].nunique()
    caption = (
        "The predicted abundance of each species (line) and its "
        f"{forecast.settings['interval']:.0%} interval (band), with a row for each culture. Beside "
        "a name is its chance of surviving."
    )
    if count > _MOST_CULTURES:
        caption += f" {_MOST_CULTURES} of {count:,} cultures are shown."
    if rows.groupby("replicate").size().max() > _MOST_SPECIES:
        caption += f" Only a culture's {_MOST_SPECIES} commonest species are drawn."
    first = f" Only {rows['place'].iloc[0]} is shown." if "place" in rows else ""
    size = (PAGE_WIDTH, 0.7 + 1.5 * min(count, _MOST_CULTURES))
    courses = Plate("courses", caption + first, partial(_courses, forecast), size)
    caption = "Each species' chance of surviving, averaged over the cultures in which it was sown."
    size = (5.5, 1.0 + 0.18 * min(rows["species"].nunique(), _MOST_ROWS))
    return [courses, Plate("survival", caption + first, partial(_survival, forecast), size)]
