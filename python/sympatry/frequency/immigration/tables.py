"""The tables of an immigration study: replicates, their rates, and one run to look at."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.frequency.dependence_result import FrequencyDependence
from sympatry.frequency.estimate import CommunityEstimate, tabulate
from sympatry.frequency.immigration.replicates import STATUSES, ReplicateRange, Setting
from sympatry.frequency.inference import mean_share_interval, share_interval
from sympatry.frequency.series import Censuses

Outcomes = dict[str, NDArray[Any]]


def _key(setting: Setting) -> dict[str, Any]:
    return {
        "scenario": setting.scenario.name,
        "immigration": setting.immigration,
        "steps": setting.survey.steps,
    }


def replicate_table(setting: Setting, outcomes: Outcomes) -> pd.DataFrame:
    """A row for each replicate and observer."""
    count, observers = outcomes["p"].shape
    return pd.DataFrame(
        {
            **_key(setting),
            "replicate": np.repeat(np.arange(1, count + 1), observers),
            "observation": list(setting.observers) * count,
            "status": np.repeat(np.array(STATUSES, dtype=object)[outcomes["status"]], observers),
            "extinct": np.repeat(outcomes["extinct"], observers),
            **{name: outcomes[name].ravel() for name in ("persistent", "pattern", "p")},
        }
    )


def rate_rows(
    setting: Setting, outcomes: Outcomes, significance: float, own_p: float | None
) -> list[dict[str, Any]]:
    """For each observer, the share of the replicates with a p-value in which it is significant."""
    rows = []
    for j, name in enumerate(setting.observers):
        has_p = ~np.isnan(outcomes["p"][:, j])
        p = outcomes["p"][has_p, j]
        rate, low, high = share_interval(int((p <= significance).sum()), len(p))
        row = _key(setting) | {
            "observation": name,
            "measure": "power" if setting.scenario.asymmetric else "false_alarm",
            "rate": rate,
            "low": low,
            "high": high,
            "tested": len(p),
            "persistent": outcomes["persistent"][has_p, j].mean() if len(p) else np.nan,
        }
        if own_p is not None:
            row["as_low_as_yours"] = (p <= own_p).mean() if len(p) and own_p > 0 else np.nan
        rows.append(row)
    return rows


def extinction_row(setting: Setting, outcomes: Outcomes) -> dict[str, Any]:
    """The species that are absent from the observed community at the last step."""
    extinct = outcomes["extinct"][~np.isnan(outcomes["extinct"])]
    rate, low, high = mean_share_interval(extinct / setting.scenario.start.shape[1])
    statuses = np.bincount(outcomes["status"], minlength=len(STATUSES))
    return _key(setting) | {
        "extinct": extinct.mean() if len(extinct) else np.nan,
        "rate": rate,
        "low": low,
        "high": high,
        "replicates": len(outcomes["status"]),
        **dict(zip(STATUSES[1:], map(int, statuses[1:]), strict=True)),
    }


def example_run(
    run: ReplicateRange, species: Sequence[str], frequencies: Floats
) -> tuple[pd.DataFrame, pd.DataFrame, FrequencyDependence]:
    """One replicate in full: its trajectories, its parameters, and each observer's analysis."""
    setting, names = run.setting, np.array(species, dtype=object)
    scenario, survey = setting.scenario, setting.survey
    abundance, growth, slope = run.simulate()
    first_site = abundance[0, 0]
    trajectories = pd.DataFrame(
        {
            "scenario": scenario.name,
            "step": np.repeat(np.arange(len(first_site)), len(names)),
            "species": np.tile(names, len(first_site)),
            "abundance": first_site[:, 0].ravel(),
            "second_community": first_site[:, 1].ravel(),
        }
    )
    within, between = scenario.alpha or (np.nan, np.nan)
    parameters = pd.DataFrame(
        {
            "scenario": scenario.name,
            "species": names,
            "frequency": frequencies,
            "start": scenario.start[0],
            "growth": growth[0, 0],
            "slope": np.nan if scenario.alpha else slope[0, 0],
            "alpha_within": within,
            "alpha_between": between,
        }
    )

    method = {"log_frequency": setting.log_frequency, "within_sites": setting.within_sites}
    sites = (survey.site + 1).astype(str).astype(object)
    estimates, nulls = [], []
    for name in setting.observers:
        tables = run.observe(abundance, name)
        estimates.append(
            CommunityEstimate(Censuses(name, names, sites, survey.step, tables[0]), **method)
        )
        nulls.append(run.test(tables, name)[1][0])
    null = np.array(nulls)
    analysis = FrequencyDependence(
        **tabulate(estimates, null, published=False, fdr="none"),
        null=null,
        settings={"shuffles": setting.shuffles, "fdr": "none", **method},
        notes=("Simulated data.",),
    )
    return trajectories, parameters, analysis
