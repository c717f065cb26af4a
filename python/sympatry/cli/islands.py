"""`sympatry islands`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import sympatry
from sympatry.cli.common import Columns, RunOptions, Seed, call, named_lists

# None leaves a parameter to the preset or the default.
Number = float | None
Count = int | None
Word = str | None
File = Path | None


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


@dataclass(frozen=True, kw_only=True)
class IslandOptions:
    """The keywords of `simulate_islands`."""

    preset: Annotated[
        Word,
        _option(
            "NAME",
            "One of the paper's experiments: strength (Fig. 1), no-immigration (2), "
            "immigration (3), gamma (4), skew (5) or map (6). Other options replace its values.",
        ),
    ] = None
    pools: Annotated[Count, _option("N", "Species pools to draw; by default 50.")] = None
    sweep: Annotated[
        list[str] | None,
        _option("NAME=VALUES", "Try several values, as in gamma=0.1,0.2. May be repeated."),
    ] = None
    n_species: Annotated[Count, _option("N", "Species in a pool; by default 100.")] = None
    growth_mean: Annotated[Number, _option("X", "Mean of r; by default 1.")] = None
    growth_sd: Annotated[Number, _option("X", "Its standard deviation; by default 0.2.")] = None
    capacity_mean: Annotated[Number, _option("X", "Mean of K; by default 500.")] = None
    capacity_sd: Annotated[Number, _option("X", "Its standard deviation; by default 30.")] = None
    distribution: Annotated[
        Word, _option("NAME", "Of the interactions B: normal (the default), exponential or lomax.")
    ] = None
    interaction_mean: Annotated[Number, _option("X", "Mean of a normal B; by default -1.")] = None
    interaction_sd: Annotated[Number, _option("X", "Its standard deviation; by default 0.2.")] = (
        None
    )
    rate: Annotated[
        Number, _option("X", "An exponential or Lomax -B has the mean 1/rate; by default 1.")
    ] = None
    shape: Annotated[Number, _option("X", "Shape of the Lomax; by default 2.")] = None
    connectance: Annotated[
        Number, _option("P", "Chance that two species interact; by default 1.")
    ] = None
    sigma: Annotated[Number, _option("X", "Multiplies every interaction; by default 1.")] = None
    gamma: Annotated[Number, _option("X", "K grows as area to this power; by default 0.25.")] = None
    immigration: Annotated[Number, _option("X", "The rate lambda; by default 0.")] = None
    beta: Annotated[Number, _option("X", "Isolation; by default 1000.")] = None
    immigration_form: Annotated[
        Word, _option("NAME", "sqrt (the default) for exp(-beta/sqrt(A)); linear for exp(-beta/A).")
    ] = None
    reference_area: Annotated[
        Number, _option("A", "Where K is unscaled, and the ladder starts; by default 15000.")
    ] = None
    n_areas: Annotated[Count, _option("N", "Areas in the ladder; by default 15.")] = None
    area_ratio: Annotated[
        Number, _option("X", "Each area over the one before; by default 0.85.")
    ] = None
    start: Annotated[Number, _option("X", "Starting abundance; by default 10.")] = None
    time: Annotated[Word, _option("T", "How long to run, or equilibrium; by default 1000.")] = None
    threshold: Annotated[
        Number, _option("X", "Species above this abundance count; by default 1e-5.")
    ] = None
    traits: Annotated[File, _option("FILE", "Your own species, growth and capacity.")] = None
    interactions: Annotated[
        File, _option("FILE", "Your own B, square or long; competition is negative.")
    ] = None
    areas: Annotated[File, _option("FILE", "Your own areas, in a column named area.")] = None
    negate: Annotated[
        bool, typer.Option("--negate", help="In your --interactions, positive is competition.")
    ] = False
    columns: Columns = None
    rtol: Annotated[float, _option("X", "The integrator's relative tolerance.")] = 1e-6
    seed: Seed = None


def command(options: IslandOptions, run: RunOptions) -> "sympatry.IslandAssembly":
    """Assemble simulated communities on islands of many areas.

    Runs Lotka-Volterra dynamics on a ladder of areas, and says whether the power law or the
    semi-log fits richness better (Vikrant & Nilsson Jacobi 2022). Column roles: species, growth,
    capacity, focal, neighbour, interaction, area, ignore.
    """
    swept = named_lists(options.sweep, "--sweep", "NAME=VALUES, as in gamma=0.1,0.2", _value)
    sweep = {name.replace("-", "_"): values for name, values in swept.items()}
    time = None if options.time is None else _value(options.time)
    return call(sympatry.simulate_islands, options, run, sweep=sweep, time=time)
