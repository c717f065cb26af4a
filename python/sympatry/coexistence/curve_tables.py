"""The tables of roles, and of richness against area."""

import numpy as np
import pandas as pd

from sympatry._wording import JOIN
from sympatry.coexistence import combinations
from sympatry.coexistence.assessment import Assessment, survey_curves
from sympatry.coexistence.curves import Occupancy, richness_sd, tie_bounds
from sympatry.coexistence.roles import ABSENT, ROLES
from sympatry.sar import fit_model
from sympatry.study.study import Study


def role_table(found: Assessment) -> pd.DataFrame:
    """Every species' role in every place, with its growth rate and abundance there."""
    study = found.study
    rates = np.full(found.roles.shape, np.nan)
    for site, system in zip(study.sites, found.systems, strict=True):
        rates[site.place, site.species] = system.r
    return study.species_rows().assign(
        role=np.array(ROLES, dtype=object)[found.roles.ravel()],
        coexisting=found.counted.share.ravel(),
        growth_rate=rates.ravel(),
        abundance=study.abundance.ravel(),
    )


def role_curve(found: Assessment, plot_area: float) -> pd.DataFrame:
    """The mean number of species in each role; in several plots a species takes its first."""
    up_to = [survey_curves(found.study, found.roles <= code) for code in range(ABSENT)]
    each = np.maximum(np.diff(up_to, axis=0, prepend=0), 0)
    return found.study.curve_rows(plot_area).assign(**dict(zip(ROLES[:ABSENT], each, strict=True)))


def richness_tables(
    found: Assessment, rule: str, plot_area: float
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The observed and coexistence curves, and the combinations of plots if they are few."""
    study = found.study
    few = (
        max(year.stop - year.start for year in study.surveys().values()) <= combinations.MOST_PLOTS
    )
    curves, listings = [], []
    for year in study.surveys().values():
        counted = found.counted.within(year)
        seen = Occupancy.certain(study.abundance[year] > 0)
        known = np.nan if np.isnan(study.abundance[year]).all() else 1.0
        curve = {"observed_sd": known * richness_sd(seen), "coexisting_sd": richness_sd(counted)}
        extremes = combinations.tie_range(counted) if few and rule == "largest" else None
        if few:
            listing = _combination_rows(study, year).assign(
                observed=known * combinations.combined_richness(seen.share),
                coexisting=combinations.combined_richness(counted.share),
            )
            listings.append(listing)
        if rule == "largest":
            least, greatest = tie_bounds(counted.share)
            if few:
                listing["coexisting_min"], listing["coexisting_max"] = extremes or (np.nan, np.nan)
            if extremes:
                means = listing.groupby("n_plots")[["coexisting_min", "coexisting_max"]].mean()
                least, greatest = means.to_numpy().T
            exact = np.full(len(least), extremes is not None or not counted.ties)
            curve |= {"coexisting_min": least, "coexisting_max": greatest, "range_exact": exact}
        curves.append(pd.DataFrame(curve))
    observed = survey_curves(study, study.abundance > 0)
    observed[np.isnan(study.abundance).all(axis=1)] = np.nan
    means = study.curve_rows(plot_area).assign(observed=observed, coexisting=found.curve())
    return (
        means.join(pd.concat(curves, ignore_index=True)),
        pd.concat(listings, ignore_index=True) if few else None,
    )


def _combination_rows(study: Study, year: slice) -> pd.DataFrame:
    places = study.places[year]
    chosen = combinations.all_combinations(len(places))
    return pd.DataFrame(
        {
            "year": places[0][0],
            "n_plots": [len(plots) for plots in chosen],
            "plots": [JOIN.join(str(places[i][1]) for i in plots) for plots in chosen],
        }
    )


def power_laws(curve: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """S = c·area^z, by least squares, for each year of each of the named columns."""
    rows = []
    for name in names:
        for year, points in curve[curve[name].notna()].groupby("year", sort=False):
            fit = fit_model("power", points["area"].to_numpy(), points[name].to_numpy())
            summary = {"r2": fit.r2, "flags": "; ".join(fit.flags)}
            rows.append({"curve": name, "year": year, **fit.parameters, **summary})
    return pd.DataFrame(rows)


def comparison_table(
    first: Assessment, second: Assessment, rules: tuple[str, str], plot_area: float
) -> pd.DataFrame:
    """Two coexistence curves side by side, each with the rule that made it."""
    ours, theirs = first.curve(), second.curve()
    return first.study.curve_rows(plot_area).assign(
        coexisting=ours,
        compared=theirs,
        difference=ours - theirs,
        gain=ours / np.where(theirs > 0, theirs, np.nan) - 1,
        rule=rules[0],
        compared_rule=rules[1],
    )
