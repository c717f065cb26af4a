"""From the islands' outcomes to tidy tables and cautions."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry.islands.assembly import Job
from sympatry.islands.scenario import Scenario, describe, varying
from sympatry.islands.verdict import FEWEST_AREAS, NO_FIT, compare
from sympatry.lotka_volterra import limits
from sympatry.results.cautions import grave

Outcome = Mapping[str, NDArray[Any]]

_MODEL_COLUMNS = ("model", "rss", "r2", "aic", "aicc", "bic", "weight", "c", "z", "n")
_DOUBTFUL = {
    limits.UNSTABLE: "are balanced on an unstable equilibrium. The least disturbance would change "
    "them, and perhaps their richness.",
    limits.NEUTRAL: "are at a neutral equilibrium, where a disturbance neither grows nor fades. "
    "Their abundances depend on where they started.",
    limits.UNDETERMINED: "are at an equilibrium whose stability is not known: "
    f"{limits.WHY_UNDETERMINED}, and the oldest checkpoints did not keep it.",
}


def _columns(job: Job, scenario: Scenario, outcome: Outcome) -> dict[str, dict[str, Any]]:
    """One scenario's part of each table, by column."""
    area = job.areas(scenario)
    status = np.array(limits.STATUSES, dtype=object)[outcome["status"]]
    diverged = outcome["status"] == limits.STATUSES.index(limits.DIVERGED)
    richness = np.where(diverged, np.nan, outcome["richness"])
    comparison = compare(area, richness, scenario.n_species, job.seed)
    counts = {
        "n_changing": np.count_nonzero(status == limits.CHANGING),
        "n_diverged": np.count_nonzero(diverged),
    }
    names = job.own.names or np.arange(1, scenario.n_species + 1)
    resting = status == limits.EQUILIBRIUM
    replicate, at = np.nonzero(resting)
    return {
        "verdicts": {name: [value] for name, value in (comparison.verdict | counts).items()},
        "models": {name: [row[name] for row in comparison.models] for name in _MODEL_COLUMNS},
        "curve": comparison.curve,
        "richness": {
            "replicate": np.repeat(np.arange(1, len(richness) + 1), len(area)),
            "area": np.tile(area, len(richness)),
            "richness": richness.ravel(),
            "status": status.ravel(),
            "ended": outcome["time"].ravel(),
        },
        "equilibria": {
            "replicate": replicate + 1,
            "area": area[at],
            "stability": np.array(limits.STABILITIES, dtype=object)[outcome["stability"][resting]],
        },
        "abundances": {
            "area": np.repeat(area, scenario.n_species),
            "species": np.tile(names, len(area)),
            "abundance": np.where(diverged[0, :, None], np.nan, outcome["abundance"][0]).ravel(),
        },
    }


def tables(job: Job, scenarios: list[Scenario], outcomes: list[Outcome]) -> dict[str, pd.DataFrame]:
    """The result's tables, by name."""
    parts = defaultdict(list)
    for scenario, outcome in zip(scenarios, outcomes, strict=True):
        for name, columns in _columns(job, scenario, outcome).items():
            parts[name].append(columns)

    varied = varying(scenarios)
    values = [{name: getattr(scenario, name) for name in varied} for scenario in scenarios]
    keys = pd.DataFrame([{"scenario": describe(row) or "all"} | row for row in values])
    made = {}
    for name, pieces in parts.items():
        lengths = [len(next(iter(piece.values()))) for piece in pieces]
        filled = [piece for piece, length in zip(pieces, lengths, strict=True) if length] or pieces
        body = pd.DataFrame({c: np.concatenate([p[c] for p in filled]) for c in pieces[0]})
        labels = keys.iloc[np.repeat(np.arange(len(keys)), lengths)].reset_index(drop=True)
        if name == "verdicts":
            made[name] = pd.concat([labels[["scenario"]], body, labels.iloc[:, 1:]], axis=1)
        else:
            made[name] = pd.concat([body, labels], axis=1)
    made["richness"]["richness"] = made["richness"]["richness"].astype("Int64")
    return made


def cautions(made: Mapping[str, pd.DataFrame], scenarios: list[Scenario]) -> tuple[str, ...]:
    """What the user must know before trusting the tables."""
    return (*_about_islands(made, scenarios), *_about_fits(made["verdicts"], made["curve"]))


def _about_islands(made: Mapping[str, pd.DataFrame], scenarios: list[Scenario]) -> Iterator[str]:
    verdicts, total = made["verdicts"], len(made["richness"])
    if diverged := verdicts["n_diverged"].sum():
        yield (
            f"{diverged:,} of {total:,} islands diverged: abundances grew without bound. They have "
            "no richness, and means and fits describe only the others, which are not a fair "
            "sample. Weaken the positive interactions, or use larger areas."
        )
    for stability, doubt in _DOUBTFUL.items():
        if count := (made["equilibria"]["stability"] == stability).sum():
            caution = f"{count:,} of {total:,} islands {doubt}"
            yield grave(caution) if stability == limits.UNSTABLE else caution
    endless = np.array([math.isinf(scenario.time) for scenario in scenarios])
    if changing := verdicts["n_changing"][~endless].sum():
        yield (
            f"{changing:,} of {total:,} islands were still changing when time ran out, and may "
            'yet lose or regain species. Set the time to "equilibrium" for the long run.'
        )
    if restless := verdicts["n_changing"][endless].sum():
        yield (
            f"{restless:,} of {total:,} islands reached no equilibrium, and probably cycle. Their "
            "richness is that at the moment the run was given up."
        )


def _about_fits(verdicts: pd.DataFrame, curve: pd.DataFrame) -> Iterator[str]:
    several_areas = curve.groupby("scenario", sort=False).size().to_numpy() > 1
    unfitted = (verdicts["verdict"] == NO_FIT).to_numpy()
    if count := np.count_nonzero(unfitted & several_areas):
        where = f" in {count} of {len(verdicts)} scenarios" if len(verdicts) > 1 else ""
        yield (
            f"No curve was fitted{where}: that needs richness to vary gradually over "
            f"{FEWEST_AREAS} or more areas that lose species. Add areas, or use smaller ones."
        )
    if (verdicts["ratio_low"].isna() & ~unfitted).any():
        yield (
            "Without pools that differ there are no intervals, and a tie means that the two forms "
            "are within 2 of each other in AIC."
        )
