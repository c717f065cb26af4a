"""The tables of roles, and of richness against area."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry._wording import JOIN
from sympatry.coexistence.assessment import Assessment, survey_curves
from sympatry.coexistence.curves import combinations
from sympatry.coexistence.curves.closed_form import Occupancy, richness_sd, tie_bounds
from sympatry.coexistence.roles import ABSENT, ROLE_NAMES, ROLES, UNDECIDED
from sympatry.persistence.richness import Persistence, Space
from sympatry.sar import fit_model

# Two points fix a power law, and say nothing of whether it fits.
FEWEST_POINTS = 3
TOO_FEW_POINTS = "too few points"
# The curve of the few plots that are left says nothing of the area.
MOSTLY_UNBOUNDED = "most plots are unbounded"


def role_table(found: Assessment) -> pd.DataFrame:
    """Every species' role in every place, with its growth rate and abundance there."""
    study = found.study
    rates = np.full(found.roles.shape, np.nan)
    for own in found.evidence:
        rates[own.site.place, own.site.species] = own.system.r
    table = study.species_rows().assign(
        role=np.array(ROLE_NAMES, dtype=object)[found.roles.ravel()],
        coexisting=found.counted.share.ravel(),
        growth_rate=rates.ravel(),
        abundance=study.abundance.ravel(),
    )
    return table.assign(undecided=found.undecided.ravel()) if _is_open(found) else table


def _is_open(found: Assessment) -> bool:
    """Whether species can be undecided: in any run of the model, or after a search left some."""
    return found.simulated is not None or bool((found.undecided > 0).any())


def role_curve(found: Assessment, plot_area: float) -> pd.DataFrame:
    """The mean number of species in each role; in several plots a species takes its first."""
    held = {role: found.roles <= code for code, role in enumerate(ROLES[:ABSENT])}
    if (found.roles == UNDECIDED).any():
        held[ROLE_NAMES[UNDECIDED]] = found.roles != ABSENT
    up_to = [found.over_area(flags) for flags in held.values()]
    each = np.maximum(np.diff(up_to, axis=0, prepend=0), 0)
    return found.study.curve_rows(plot_area).assign(**dict(zip(held, each, strict=True)))


def curve_table(found: Assessment, plot_area: float, listing: pd.DataFrame | None) -> pd.DataFrame:
    """The observed and counted curves. `listing` is the table of combinations, if there is one."""
    study, counted = found.study, found.counted
    unseen = np.asarray(np.isnan(study.abundance).all(axis=1))
    seen = Occupancy.certain(study.abundance > 0)
    curve = study.curve_rows(plot_area).assign(
        observed=np.where(unseen, np.nan, found.over_area(seen.share)),
        coexisting=found.curve(),
        observed_sd=np.where(unseen, np.nan, _spread(found, seen)),
        coexisting_sd=_spread(found, counted),
    )
    if found.method.space.nested:
        curve = curve.assign(**_over_all_combinations(found, seen, unseen))
    if found.method.rule.ties:
        curve = curve.assign(**_tie_columns(found, listing))
    if _is_open(found):
        curve["coexisting_upper"] = found.curve(upper=True)
    if found.simulated is None:
        return curve
    curve["feasible"] = found.feasible_curve()
    curve["unbounded"] = found.over_area(found.simulated.alone.unbounded[:, None])
    if (joint := found.simulated.joint) is not None:
        departures = joint.richness - joint.means(study, joint.richness)[joint.curve_rows(study)]
        curve["coexisting_sd"] = np.sqrt(joint.means(study, departures**2))
        curve["unbounded"] = joint.means(study, joint.unbounded)
    return curve.assign(coexisting_sd=curve["coexisting_sd"].where(curve["coexisting"].notna()))


def _over_all_combinations(found: Assessment, seen: Occupancy, unseen: Flags) -> dict[str, Floats]:
    """What a nested curve is compared with. With dispersal, the other sets were not run."""
    observed = survey_curves(found.study, seen.share, Space())
    columns = {"observed_combinations": np.where(unseen, np.nan, observed)}
    if found.simulated is None or found.simulated.joint is None:
        columns["coexisting_combinations"] = survey_curves(
            found.study, found.counted.share, Space()
        )
    return columns


def _spread(found: Assessment, occupancy: Occupancy) -> Floats:
    spread = np.full(len(found.study.places), np.nan)
    for plots in found.study.surveys().values():
        own, positions = occupancy.within(plots), found.method.space.nesting(plots)
        if positions is not None:
            positions = positions[~np.isnan(own.share).any(axis=1)]
        bounded = own.bounded()
        spread[plots][: len(bounded.share)] = richness_sd(bounded, positions)
    return spread


def _tie_columns(found: Assessment, listing: pd.DataFrame | None) -> dict[str, Floats | Flags]:
    """The least and greatest richness that ties allow: exact where the combinations have it."""
    study = found.study
    bounds, exact = np.empty((2, len(study.places))), np.empty(len(study.places), dtype=bool)
    for plots in study.surveys().values():
        counted = found.counted.within(plots)
        bounds[:, plots] = tie_bounds(counted.share, found.method.space.nesting(plots))
        exact[plots] = not counted.ties
    if listing is not None and not found.method.space.nested:
        points = listing.groupby([*study.survey_columns(), "n_plots"], sort=False)
        means = points[["coexisting_min", "coexisting_max"]].mean().to_numpy().T
        bounds, exact = np.where(np.isnan(means), bounds, means), exact | ~np.isnan(means[0])
    return {"coexisting_min": bounds[0], "coexisting_max": bounds[1], "range_exact": exact}


def combination_table(found: Assessment) -> pd.DataFrame | None:
    """The richness of each combination of plots, if they are few."""
    surveys = found.study.surveys().values()
    if max(plots.stop - plots.start for plots in surveys) > combinations.MOST_PLOTS:
        return None
    return pd.concat([_combinations_of(found, plots) for plots in surveys], ignore_index=True)


def _combinations_of(found: Assessment, plots: slice) -> pd.DataFrame:
    study, counted = found.study, found.counted.within(plots)
    places, abundance = study.places[plots], study.abundance[plots]
    chosen = combinations.all_combinations(len(places))
    names = [str(place.plot) for place in places]
    known = np.nan if np.isnan(abundance).all() else 1.0
    rows = {key: getattr(places[0], key) for key in study.survey_columns()} | {
        "n_plots": [len(each) for each in chosen],
        "plots": [JOIN.join([names[i] for i in each]) for each in chosen],
        "observed": known * combinations.combined_richness(abundance > 0),
        "coexisting": combinations.combined_richness(counted.share),
    }
    if found.simulated is not None and found.simulated.joint is not None:
        rows["coexisting"] = list(_joint_richness(found.simulated.joint, chosen, plots.start))
    if found.method.rule.ties:
        extremes = combinations.tie_range(counted) or (np.nan, np.nan)
        rows["coexisting_min"], rows["coexisting_max"] = extremes
    return pd.DataFrame(rows)


def _joint_richness(
    joint: Persistence, chosen: list[tuple[int, ...]], first: int
) -> Iterator[float]:
    richness = dict(zip(joint.members, joint.richness.tolist(), strict=True))
    return (richness.get(tuple(first + i for i in each), np.nan) for each in chosen)


def power_laws(curve: pd.DataFrame, names: list[str], keys: list[str]) -> pd.DataFrame:
    """S = c·area^z, by least squares, for each survey of each of the named columns."""
    rows = []
    for name in names:
        for survey, points in curve[curve[name].notna()].groupby(keys, sort=False):
            row = {"curve": name, **dict(zip(keys, survey, strict=True)), "flags": TOO_FEW_POINTS}
            modelled = name in ("coexisting", "posterior_mean")
            if modelled and "unbounded" in points and points["unbounded"].iloc[0] > 0.5:
                row["flags"] = MOSTLY_UNBOUNDED
            elif len(points) >= FEWEST_POINTS:
                fit = fit_model("power", points["area"].to_numpy(), points[name].to_numpy())
                row |= {**fit.parameters, "r2": fit.r2, "flags": "; ".join(fit.flags)}
            rows.append(row)
    table = pd.DataFrame(rows, columns=["curve", *keys, "c", "z", "r2", "flags"])
    return table.astype(dict.fromkeys(["c", "z", "r2"], float))


def comparison_table(first: Assessment, second: Assessment, plot_area: float) -> pd.DataFrame:
    """Two curves side by side, each with the rule that made it."""
    ours, theirs = first.curve(), second.curve()
    return first.study.curve_rows(plot_area).assign(
        coexisting=ours,
        compared=theirs,
        difference=ours - theirs,
        gain=ours / np.where(theirs > 0, theirs, np.nan) - 1,
        rule=first.method.rule.name,
        compared_rule=second.method.rule.name,
    )
