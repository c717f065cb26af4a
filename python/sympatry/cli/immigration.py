"""`sympatry immigration`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import sympatry
from sympatry.cli.common import Columns, RunOptions, Seed, call, words
from sympatry.cli.frequency import Exclude, LogFrequency, Species, WithinSites
from sympatry.errors import InputError


def _several(text: str, metavar: str = "X,...") -> Any:
    return typer.Option(metavar=metavar, help=text)


@dataclass(frozen=True, kw_only=True)
class ImmigrationOptions:
    """The keywords of `simulate_immigration`."""

    scenario: Annotated[
        list[str] | None,
        _several(
            "stabilized (the default), randomized, asymmetric, lotka_volterra or custom.",
            "NAME,...",
        ),
    ] = None
    immigration: Annotated[
        list[str] | None, _several("Shares exchanged at each step. By default 0.1,0.", "M,...")
    ] = None
    steps: Annotated[
        list[str] | None,
        _several("Lengths of the series. By default 20; 200 for lotka_volterra.", "N,..."),
    ] = None
    observation: Annotated[
        list[str] | None,
        _several(
            "Observers: exact, poisson, or negative-binomial sizes. "
            "By default exact,k=1,k=10f,k=0.1/f.",
            "MODEL,...",
        ),
    ] = None
    replicates: Annotated[int, typer.Option(metavar="N", help="Runs of each combination.")] = 200
    shuffles: Annotated[int, typer.Option(metavar="N", help="Null tables for each test.")] = 999
    significance: Annotated[
        float, typer.Option(metavar="P", help="A test is positive at or below this.")
    ] = 0.05
    like: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE",
            help="Copy the species, frequencies, sites and years of your own counts.",
        ),
    ] = None
    frequencies: Annotated[
        list[str] | None, _several("Each species' starting and equilibrium frequency.")
    ] = None
    individuals: Annotated[
        float | None, typer.Option(metavar="N", help="Starting size of a community; usually 1000.")
    ] = None
    exponent: Annotated[
        float | None,
        typer.Option(metavar="P", help="In asymmetric, each slope is -f^-P. By default 0.5."),
    ] = None
    slopes: Annotated[
        list[str] | None, _several("Frequency dependence in custom: one, or one for each species.")
    ] = None
    growth: Annotated[
        list[str] | None, _several("Intrinsic growth in custom or lotka_volterra, likewise.")
    ] = None
    alpha: Annotated[
        list[str] | None,
        _several("Competition in lotka_volterra. By default 0.002,0.001.", "WITHIN,BETWEEN"),
    ] = None
    second_community: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="same, or reversed: its rarest species is the commonest."
        ),
    ] = None
    log_frequency: LogFrequency = False
    within_sites: WithinSites = False
    columns: Columns = None
    species: Species = None
    exclude: Exclude = None
    treatment: Annotated[
        str | None, typer.Option(metavar="NAME", help="The treatment of --like to copy.")
    ] = None
    seed: Seed = None


def command(options: ImmigrationOptions, run: RunOptions) -> "sympatry.Immigration":
    """Measure the frequency test's false alarms and power.

    Simulates two communities that exchange individuals, counts one with error, and tests the
    counts as `sympatry frequency` does. Writes rates.csv, extinctions.csv and trajectories.csv.
    Separate several values with commas, as in --immigration 0,0.05,0.1.
    """
    lists = {"scenario": words(options.scenario), "observation": words(options.observation)}
    for name in ("immigration", "steps", "frequencies", "slopes", "growth", "alpha"):
        lists[name] = _numbers(getattr(options, name), f"--{name}")
    return call(sympatry.simulate_immigration, options, run, **lists)


def _numbers(given: list[str] | None, flag: str) -> list[Any] | None:
    texts = words(given)
    try:
        return None if texts is None else [float(text) for text in texts]
    except ValueError:
        raise InputError(
            f"{flag} takes numbers with a decimal point, separated by commas; got {texts}."
        ) from None
