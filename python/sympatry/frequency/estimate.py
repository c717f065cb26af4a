"""One community's regressions and pattern, and the tidy tables of a set of communities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry._core import frequency as core
from sympatry.frequency.inference import p_values, q_values
from sympatry.frequency.null import ShuffleDesign
from sympatry.frequency.series import Censuses
from sympatry.study.design import ALL

# In the order of the kernel's verdicts. A persistent species has none.
_REASONS = np.array(
    [
        "fewer than two growth rates",
        "frequency does not vary",
        "slope is zero",
        "slope is positive",
        "equilibrium is not above 0",
        "equilibrium is above 1",
        "",
        "growth rates sum to 0",
    ],
    dtype=object,
)
PERSISTENT = list(_REASONS).index("")
_COMMUNITY_COLUMNS = (
    "community persistent pattern null_mean p q null_sd effect_size log_log_slope no_pattern "
    "richness rows pairs status reason"
)


@dataclass(frozen=True)
class Unreadable:
    """A table of a batch that could not be read."""

    name: str
    reason: str


class CommunityEstimate:
    """The regression of each species' growth on its frequency, and the pattern among them."""

    def __init__(
        self,
        series: Censuses,
        *,
        published: bool = False,
        log_frequency: bool = False,
        within_sites: bool = False,
    ) -> None:
        self.name = series.name
        self.series = series = series if published else series.surveyed().in_order()
        self.design = ShuffleDesign.of(series, published, log_frequency, within_sites)
        self.lines = core.estimate(
            series.filled,
            self.design.paired,
            log_frequency=log_frequency,
            skip_cancelling=published,
        )
        self.pattern = self.lines["pattern"]
        self.persistent = self.lines["verdict"] == PERSISTENT

    def why_undefined(self) -> str:
        """Why there is no pattern; empty if there is one."""
        if not np.isnan(self.pattern):
            return ""
        if self.series.filled.any(axis=0).sum() < 2:
            return "fewer than two species were ever counted"
        if (pairs := self.design.paired.sum()) < 2:
            return f"a regression needs two pairs of consecutive years, and there are {pairs}"
        fitted = int((self.lines["pairs"] >= 2).sum())
        return (
            f"a pattern needs two persistent species, and there are {self.persistent.sum()} among "
            f"the {fitted} with two or more growth rates"
        )

    def summary(self, null: Floats, published: bool) -> dict[str, Any]:
        """The community's row."""
        row: dict[str, Any] = {
            "persistent": int(self.persistent.sum()),
            "pattern": self.pattern,
            "richness": int(self.series.filled.any(axis=0).sum()),
            "rows": len(self.series.years),
            "pairs": int(self.design.paired.sum()),
        }
        if reason := self.why_undefined():
            return row | {"status": "undefined", "reason": reason}
        crossing = self.lines["crossing"][self.persistent]
        spread = float(np.var(crossing if self.design.log_frequency else np.log(crossing), ddof=1))
        defined = null[~np.isnan(null)]
        row["log_log_slope"] = self.pattern / spread if spread > 1e-18 else np.nan
        row["no_pattern"] = len(null) - len(defined)
        if len(defined) == 0:
            reason = "no shuffle had a pattern" if len(null) else "no shuffles were asked for"
            return row | {"status": "untested", "reason": reason}
        mean, sd = defined.mean(), defined.std(ddof=1) if len(defined) > 1 else np.nan
        return row | {
            "null_mean": mean,
            "null_sd": sd,
            "effect_size": (self.pattern - mean) / sd if sd > 1e-9 else np.nan,
            "p": float(p_values(np.array(self.pattern), null, published=published)),
            "status": "ok",
            "reason": "",
        }

    def species(self) -> dict[str, Any]:
        """The columns of the species table."""
        lines = self.lines
        with np.errstate(over="ignore"):
            crossing = np.exp(lines["crossing"]) if self.design.log_frequency else lines["crossing"]
        return {
            "species": self.series.species,
            "persistent": self.persistent,
            "equilibrium": crossing,
            "slope": lines["slope"],
            "intercept": lines["intercept"],
            "pairs": lines["pairs"],
            "mean_frequency": self.series.mean_frequencies,
            "reason": _REASONS[lines["verdict"]],
        }

    def observations(self) -> dict[str, Any]:
        """The columns of the table of positive counts."""
        series = self.series
        columns, rows = np.nonzero(series.filled.T)
        count = series.filled[rows, columns]
        following = np.roll(series.filled, -1, axis=0)[rows, columns]
        measured = self.design.paired[rows] & (following > 0)
        return {
            "species": series.species[columns],
            "site": series.sites[rows],
            "year": series.years[rows],
            "count": count,
            "frequency": series.frequencies[rows, columns],
            "growth": np.log(np.where(measured, following / count, np.nan)),
        }


def _stacked(parts: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    sizes = [len(part["species"]) for part in parts.values()]
    columns = {"community": np.repeat(np.array(list(parts), dtype=object), sizes)}
    for name in next(iter(parts.values())):
        columns[name] = np.concatenate([part[name] for part in parts.values()])
    return pd.DataFrame(columns)


def tabulate(
    estimates: Sequence[CommunityEstimate | Unreadable], null: Floats, *, published: bool, fdr: str
) -> dict[str, Any]:
    """The tables of a `FrequencyDependence`. At least one community must have been read."""
    rows = [
        {"status": "unreadable", "reason": estimate.reason}
        if isinstance(estimate, Unreadable)
        else estimate.summary(patterns, published)
        for estimate, patterns in zip(estimates, null, strict=True)
    ]
    columns: dict[str, Any] = {
        name: [row.get(name, np.nan) for row in rows] for name in _COMMUNITY_COLUMNS.split()
    }
    columns["community"] = [estimate.name for estimate in estimates]
    columns["q"] = q_values(np.array(columns["p"]), fdr)
    for name in ("persistent", "no_pattern", "richness", "rows", "pairs"):
        if any(name not in row for row in rows):
            columns[name] = pd.array(columns[name], dtype="Int64")
    read = [estimate for estimate in estimates if isinstance(estimate, CommunityEstimate)]
    tables = {
        "communities": pd.DataFrame(columns),
        "species": _stacked({estimate.name: estimate.species() for estimate in read}),
        "observations": _stacked({estimate.name: estimate.observations() for estimate in read}),
    }
    treatments = {estimate.name: estimate.series.treatment for estimate in read}
    if set(treatments.values()) != {ALL}:
        for table in tables.values():
            table["treatment"] = [treatments.get(name, ALL) for name in table["community"]]
    return tables
