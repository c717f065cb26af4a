"""The result of a projection, and what it says in plain words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from sympatry._wording import counted, percent, some, span
from sympatry.models import model_named
from sympatry.persistence.environments import about_model, about_years
from sympatry.persistence.kernel import TEST
from sympatry.persistence.projection.futures import GAPS, PROJECTED, UNBOUNDED
from sympatry.results import Result
from sympatry.results.contents import described


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Projection(Result):
    """Abundances through the coming years. docs/persistence.md describes the columns.

    Attributes:
        species: A row for each plot and species: its plants at the `start`, its `outcome`, its
            chance of `remaining` in the last year, and its plants then.
        abundance: A row for each plot, year and species: the `median` plants, the band from `low`
            to `high`, the `mean`, and the shares of runs in which it is `present` and that are
            `unbounded`.
    """

    species: pd.DataFrame = field(
        metadata=described("Each species' chance of remaining, and its plants in the last year.")
    )
    abundance: pd.DataFrame = field(
        metadata=described("Plants in each year, with the band of the runs.", report=False)
    )

    title: ClassVar[str] = "Projected abundances"
    references: ClassVar[tuple[str, ...]] = (
        "García-Callejas, Bartomeus & Godoy (2021), Nature Communications.",
    )
    figures: ClassVar[str] = "projection"

    def findings(self) -> list[str]:
        """What was found, in plain sentences."""
        area = self.settings["area"]
        where = "one neighbourhood" if area == 1 else f"{area:,g} neighbourhoods"
        return [
            *self._fates(),
            about_model(self.settings),
            f"Abundances are plants in {where} of the size in which α was measured.",
        ]

    def _fates(self) -> Iterator[str]:
        years, plots = counted(self.settings["years"], "year"), self.species["plot"].nunique()
        rows = self.species[self.species["outcome"].isin([PROJECTED, GAPS])]
        lost = self.species.loc[self.species["outcome"] == UNBOUNDED, "plot"].nunique()
        where = f" in {lost:,} of {plots:,} plots" if plots > 1 else ""
        unbounded = (
            f"The model grows without bound within {years}{where}, so there is no projection there."
        )
        if 2 * lost > plots:
            yield unbounded
        if rows.empty:
            if not lost:
                yield "No plot holds a species that has a λ there."
            return
        kept = rows["plot"].nunique()
        before, after = (rows["start"] > 0).sum() / kept, rows["remaining"].sum() / kept
        each = f" in a plot, on average over {counted(kept, 'plot')}" if plots > 1 else ""
        start = f"{before:.1f}".removesuffix(".0")
        yield f"From {start} species at the start, {after:.1f} are expected after {years}{each}."
        if 0 < 2 * lost <= plots:
            yield unbounded
        best = rows.groupby("species", sort=False)["remaining"].max()
        if len(risky := best[best < 0.5].sort_values(kind="stable")):
            names = some(f"{name} ({chance:.0%})" for name, chance in risky.items())
            where = " in every plot" if kept > 1 else ""
            yield f"The chance of remaining is under half{where} for {names}."
        if "persists" in rows:
            yield from self._long_run(rows, several=plots > 1)

    @staticmethod
    def _long_run(rows: pd.DataFrame, *, several: bool) -> Iterator[str]:
        known = rows.dropna(subset="persists")
        if judged := known["plot"].nunique():
            persisting, undecided = known[["persists", "undecided"]].sum() / judged
            rest = f", and {undecided:.1f} are undecided" if undecided >= 0.05 else ""
            where = " in a plot" if several else ""
            yield f"In the long run, {persisting:.1f} species persist{where}{rest}."
        if ended := rows["plot"].nunique() - judged:
            where = f" in {counted(ended, 'plot')}" if several else ""
            yield (
                f"After the last year the model grows without bound{where}, so that there is no "
                "verdict on the long run."
            )

    def methods(self) -> str:
        """How it was found: a paragraph, with this run's settings, to adapt for a paper."""
        s = self.settings
        start = "the given plants" if s["start"] is None else f"the plants counted in {s['start']}"
        draws = f", shared among {counted(s['draws'], 'posterior draw')}" if s["draws"] else ""
        bands = f", and bands held the central {percent(s['interval'])} of them"
        if s["runs"] == 1:
            bands = ""
        area = "the size of" if s["area"] == 1 else f"{s['area']:,g} times"
        sentences = [
            f"We projected a {model_named(s['model']).label} model of annual plants with a seed "
            f"bank (as in García-Callejas et al. 2021) for {counted(s['years'], 'year')} from "
            f"{start}, in an area {area} the neighbourhood of a focal plant.",
            about_years(s),
            f"We made {counted(s['runs'], 'run')}{draws}{bands}.",
        ]
        if s["dispersal"]:
            sentences.append(_about_dispersal(s))
        if (self.species["outcome"] == GAPS).any():
            then = {"mean": "took its mean parameters", "sterile": "set no seed"}[s["missing"]]
            sentences.append(f"In a year for which it had no λ, a species {then}.")
        if s["noise"]:
            sentences.append(_about_noise(s))
        else:
            sentences.append(
                "A species remained if it had at least one seed in the last year, or had fewer but "
                f"persisted when the run was continued for 1,000 to 16,000 years. {TEST}"
            )
        return " ".join(sentences)


def _about_dispersal(settings: Mapping[str, Any]) -> str:
    share = f"Each year, {percent(settings['dispersal'])} of each plot's new seeds were spread"
    if (length := settings.get("dispersal_distance")) is None:
        return f"{share} evenly over all plots."
    unit = settings["distance_unit"] or "units of the coordinates"
    return f"{share} over the plots in proportion to exp(−distance/ℓ), with ℓ = {length:g} {unit}."


def _about_noise(settings: Mapping[str, Any]) -> str:
    # Results stored by release 0.2.0 have no φ, and had only this kind of noise.
    if "phi" not in settings:
        return "Each year's seeds were a Poisson count, and a species remained while it had any."
    match settings["phi"]:
        case None | "poisson":
            seeds = "a Poisson count"
        case dict(fitted):
            sizes = span(pd.Series(fitted), ".3g")
            seeds = f"a negative binomial count with its species' fitted size (φ = {sizes})"
        case size:
            seeds = f"a negative binomial count of size φ = {size:g}"
    return (
        f"Germination and seed survival were binomial, and each plant's seeds were {seeds}. A "
        "species remained while it had a seed."
    )
