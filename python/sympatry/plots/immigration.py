"""Figures of the immigration study: its rates, and one run of each scenario."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from sympatry.frequency.immigration.result import Immigration
from sympatry.plots import frequency
from sympatry.results.drawing.style import ESTIMATE, GREY, LOST, PAGE_WIDTH, Plate, panels, plates

_AXES = {"immigration": "Immigration", "steps": "Length of the series (steps)"}
_MEASURES = {"false_alarm": "False alarms", "power": "Power"}
_MARKERS = "os^Dv<>P"


@plates.register
def _(result: Immigration) -> list[Plate]:
    lost = result.extinctions
    by_length = len(result.settings["steps"] or ()) > 1
    by_immigration = lost["immigration"].nunique() > 1 or not by_length
    size = (PAGE_WIDTH, 0.5 + 2.1 * len(result.examples))
    caption = (
        "Simulated. On the left, the share of runs in which the shuffle test is positive, for each "
        "observer; k is the size of a negative binomial counting error, and f a species' "
        "frequency. On the right, the share of species extinct at the last step."
        " Bars are 95% intervals."
    )
    figures = []
    if by_immigration:
        held = f" Runs have {lost['steps'].iloc[0]:,} steps." if by_length else ""
        figures.append(Plate("rates", caption + held, partial(_rates, result, "immigration"), size))
    if by_length:
        held = f" Immigration is {lost['immigration'].iloc[0]:g}."
        figures.append(
            Plate("rates_by_length", caption + held, partial(_rates, result, "steps"), size)
        )

    for name, example in result.examples.items():
        about = f"One simulated run of {name}, with immigration {lost['immigration'].iloc[0]:g}."
        rows = -(-(2 + len(_noisy(result))) // _run_columns(result))
        figures += [
            Plate(
                f"{name}_run",
                f"{about} The true lines, the true abundances, and what each observer counted, "
                "from the rarest species (purple) to the commonest. Lines break at zeros.",
                partial(_run, result, name),
                (PAGE_WIDTH, 0.4 + 2.1 * rows),
            ),
            Plate(
                f"{name}_tests",
                f"{about} Each observer has a row of panels. {frequency.TEST_CAPTION}",
                partial(_tests, result, name),
                (PAGE_WIDTH, 0.4 + 1.9 * len(example.communities)),
            ),
        ]
    return figures


def _observer(name: str) -> str:
    return f"{name.capitalize()} counts" if "=" not in name else name.replace("=", " = ")


def _with_bars(ax: Axes, x: Any, rows: pd.DataFrame, **style: Any) -> None:
    bars = np.abs([rows["rate"] - rows["low"], rows["high"] - rows["rate"]])
    ax.errorbar(x, rows["rate"], bars, linewidth=1, elinewidth=0.8, clip_on=False, **style)


def _rates(result: Immigration, against: str, ax: Axes) -> None:
    held = "steps" if against == "immigration" else "immigration"
    axes = panels(ax, len(result.examples), 2).reshape(-1, 2)
    for name, (left, right) in zip(result.examples, axes, strict=True):
        rates, lost = (
            table[table["scenario"] == name] for table in (result.rates, result.extinctions)
        )
        rates, lost = (
            table[table[held] == table[held].iloc[0]].sort_values(against, kind="stable")
            for table in (rates, lost)
        )
        x = lost[against].to_numpy(dtype=float)
        _by_observer(left, x, rates)
        left.axhline(
            result.settings["significance"],
            color=GREY,
            linestyle="--",
            linewidth=0.8,
            label="Nominal level",
        )
        _with_bars(right, x, lost, color=LOST, marker="o")
        measure = _MEASURES[rates["measure"].iloc[0]]
        for panel, label in ((left, measure), (right, "Species extinct")):
            panel.set(title=name, xlabel=_AXES[against], ylabel=label)
            panel.set_ylim(0, min(1, max(0.1, panel.get_ylim()[1])))
            panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            panel.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
            if len(x) <= 2:
                panel.set_xticks(x, [f"{value:g}" for value in x])
                panel.margins(x=0.15)
        if len(x) == 1:
            names = [_observer(observer) for observer in rates["observation"]]
            left.set_xticks(range(len(names)), names)
            left.set_xlabel("Observation")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    axes[0, 1].legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1))


def _by_observer(ax: Axes, x: Any, rates: pd.DataFrame) -> None:
    """Side by side, so that the bars do not hide each other. With one x, along the axis."""
    observers = rates.groupby("observation", sort=False)
    for i, (observer, rows) in enumerate(observers):
        shift = 0.025 * np.ptp(x) * (i - (observers.ngroups - 1) / 2)
        _with_bars(
            ax,
            x + shift if len(x) > 1 else [i],
            rows,
            color=ESTIMATE,
            markerfacecolor="white" if i % 2 else ESTIMATE,
            marker=_MARKERS[i % len(_MARKERS)],
            label=_observer(str(observer)),
        )


def _noisy(result: Immigration) -> list[str]:
    return [name for name in result.settings["observation"] if name != "exact"]


def _run_columns(result: Immigration) -> int:
    return 2 if len(_noisy(result)) in (0, 2) else 3


def _species_of(result: Immigration, scenario: str) -> tuple[pd.DataFrame, frequency.Colours]:
    species = result.parameters[result.parameters["scenario"] == scenario]
    return species, frequency.colours_by_rank(list(species["species"]), species["frequency"])


def _true_lines(ax: Axes, species: pd.DataFrame, colours: frequency.Colours) -> None:
    x = np.linspace(0, min(1, 2 * species["frequency"].max()), 50)
    growth, slope = species[["growth"]].to_numpy(), species[["slope"]].to_numpy()
    within, between = species[["alpha_within", "alpha_between"]].iloc[0]
    if np.isnan(within):
        y = growth + slope * x
        reach = float(np.abs(growth).max()) or 1
        ax.set_ylim(-1.1 * reach, 1.1 * reach)
    else:
        # Lotka–Volterra growth depends on the community's size: here, that at equilibrium.
        crowding = between + (within - between) / len(species)
        with np.errstate(all="ignore"):
            y = np.log(1 + growth * (1 - (between + (within - between) * x) / crowding))
    ax.axhline(0, color=GREY, linewidth=0.6)
    for name, line in zip(species["species"], y, strict=True):
        ax.plot(x, line, color=colours[name], linewidth=1)
    ax.set(title="True lines", xlabel="Frequency", ylabel="Growth, log(Nₜ₊₁/Nₜ)")


def _run(result: Immigration, scenario: str, ax: Axes) -> None:
    species, colours = _species_of(result, scenario)
    true = result.trajectories[result.trajectories["scenario"] == scenario]
    counts = {"True abundances": true.rename(columns={"step": "year", "abundance": "count"})}
    seen = result.examples[scenario].observations
    for name in _noisy(result):
        own = (seen["community"] == name) & (seen["site"] == "1")
        counts[f"Observed, {_observer(name)}"] = seen[own]

    columns = _run_columns(result)
    axes = panels(ax, -(-(1 + len(counts)) // columns), columns, count=1 + len(counts))
    _true_lines(axes[0], species, colours)
    for panel in axes[2:]:
        panel.sharey(axes[1])
    for panel, (title, table) in zip(axes[1:], counts.items(), strict=True):
        frequency.draw_counts(panel, table, colours)
        panel.set(title=title, xlabel="Step", ylabel="Abundance")
    frequency.log_axis(axes[1], "y")
    frequency.add_key(axes[columns - 1], colours)


def _tests(result: Immigration, scenario: str, ax: Axes) -> None:
    example, (_, colours) = result.examples[scenario], _species_of(result, scenario)
    names = list(example.communities["community"])
    for name, row in zip(names, panels(ax, len(names), 3).reshape(-1, 3), strict=True):
        frequency.draw_test(row, example.community(name), colours)
        row[0].set_title(_observer(name))
        if name != names[-1]:
            for panel in row:
                panel.set_xlabel("")
