"""Simulates, observes and tests replicates of one setting of a scenario."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._core import frequency as core
from sympatry.frequency.estimate import PERSISTENT
from sympatry.frequency.immigration.scenarios import CommunityPair
from sympatry.frequency.inference import p_values
from sympatry.frequency.null import PIECE_SECONDS, SECONDS_PER_COUNT
from sympatry.frequency.series import Censuses
from sympatry.runs.progress import Advance, progress

STATUSES = ("ok", "died_out", "exploded")
_SECONDS_PER_DRAW = 1e-7
_PIECE_NUMBERS = 4_000_000


@dataclass(frozen=True)
class Sampling:
    """Which steps of which independent sites make up the rows of a replicate's table."""

    site: NDArray[np.intp]
    step: NDArray[np.int64]
    missing: Flags | None = None

    @classmethod
    def complete(cls, sites: int, steps: int) -> "Sampling":
        return cls(np.repeat(np.arange(sites), steps + 1), np.tile(np.arange(steps + 1), sites))

    @classmethod
    def like(cls, series: Censuses) -> "Sampling":
        """The sites, years and missing counts of a series that is in order."""
        site = series.site_numbers
        first_year = series.years[np.searchsorted(site, site)]
        return cls(site, series.years - first_year, np.isnan(series.counts))

    @property
    def sites(self) -> int:
        return int(self.site[-1]) + 1

    @property
    def steps(self) -> int:
        return int(self.step.max())

    @property
    def paired(self) -> Flags:
        return np.append((np.diff(self.site) == 0) & (np.diff(self.step) == 1), False)


@dataclass(frozen=True)
class Setting:
    """Everything that a set of replicates depends on."""

    scenario: CommunityPair
    immigration: float
    survey: Sampling
    observers: Mapping[str, Floats | None]
    shuffles: int
    log_frequency: bool
    within_sites: bool
    seed: int

    def as_in_format_1(self) -> dict[str, object]:
        """What stood for it in the fingerprint of a checkpoint of format 1."""

        def fields(record: object, names: str) -> dict[str, object]:
            return {name: getattr(record, name) for name in names.split()}

        return {
            "scenario": fields(self.scenario, "name start growth slope alpha shuffled steps"),
            "immigration": self.immigration,
            "survey": fields(self.survey, "site step missing"),
            "observers": MappingProxyType(self.observers),
            **fields(self, "shuffles log_frequency within_sites seed"),
        }

    @property
    def draws(self) -> int:
        """The numbers simulated for one replicate."""
        return self.survey.sites * (self.survey.steps + 1) * self.scenario.start.size

    @property
    def seconds(self) -> float:
        """The rough cost of one replicate."""
        counts: int = len(self.survey.site) * self.scenario.start.shape[1] * len(self.observers)
        return (
            self.draws + counts
        ) * _SECONDS_PER_DRAW + counts * self.shuffles * SECONDS_PER_COUNT


@dataclass(frozen=True)
class ReplicateRange:
    """`count` replicates from number `first`. Each is the same in whichever piece it falls."""

    setting: Setting
    first: int
    count: int
    threads: int

    def cut(self) -> Iterator["ReplicateRange"]:
        """Pieces that are short and small, whatever the number of threads."""
        setting = self.setting
        by_memory = _PIECE_NUMBERS // max(setting.draws, setting.shuffles)
        size = max(1, min(int(PIECE_SECONDS / setting.seconds), by_memory))
        for first in range(self.first, self.first + self.count, size):
            yield replace(self, first=first, count=min(size, self.first + self.count - first))

    def _seed(self, purpose: str) -> int:
        # By name, so that adding an observer changes nothing for the others.
        return core.child_seed(self.setting.seed, zlib.crc32(purpose.encode()))

    def simulate(self, advance: Advance | None = None) -> tuple[Floats, Floats, Floats]:
        """Abundances [replicate, site, step, community, species]; each run's growth and slopes."""
        scenario, survey = self.setting.scenario, self.setting.survey
        abundance, growth, slope = core.simulate(
            scenario.start,
            scenario.growth,
            scenario.slope,
            alpha=scenario.alpha,
            shuffled=scenario.shuffled,
            immigration=self.setting.immigration,
            steps=survey.steps,
            runs=self.count * survey.sites,
            seed=self._seed("growth"),
            first=self.first * survey.sites,
            threads=self.threads,
            advance=advance,
        )
        return abundance.reshape(self.count, survey.sites, *abundance.shape[1:]), growth, slope

    def observe(self, abundance: Floats, name: str, advance: Advance | None = None) -> Floats:
        """The tables [replicate, row, species] that one observer records; 0 where unknown."""
        survey, sizes = self.setting.survey, self.setting.observers[name]
        tables = np.nan_to_num(abundance[:, survey.site, survey.step, 0])
        if survey.missing is not None:
            tables[:, survey.missing] = 0
        if sizes is None:
            return tables
        return core.sample_counts(
            tables,
            np.tile(sizes, len(survey.site)),
            seed=self._seed(f"count {name}"),
            first=self.first,
            threads=self.threads,
            advance=advance,
        )

    def test(
        self, tables: Floats, name: str, advance: Advance | None = None
    ) -> tuple[Floats, Floats]:
        """Each table's pattern, and its null."""
        setting = self.setting
        return core.shuffle_test(
            tables,
            setting.survey.paired,
            setting.survey.site * setting.within_sites,
            log_frequency=setting.log_frequency,
            shuffles=setting.shuffles,
            seed=self._seed(f"shuffle {name}"),
            first=self.first,
            threads=self.threads,
            advance=advance,
        )


def run_replicates(piece: ReplicateRange) -> dict[str, NDArray[Any]]:
    """Each replicate's status and extinctions; for each observer, its pattern and p-value."""
    setting = piece.setting
    paired = setting.survey.paired
    shape = (piece.count, len(setting.observers))
    persistent, pattern, p = np.empty(shape, np.int64), np.empty(shape), np.empty(shape)
    with progress("Simulating", None) as advance:
        abundance, _, _ = piece.simulate(advance)
        last = abundance[:, :, -1, 0]
        exploded = np.isnan(last).any(axis=(1, 2))
        abundance[exploded] = 0
        for j, name in enumerate(setting.observers):
            tables = piece.observe(abundance, name, advance)
            pattern[:, j], null = piece.test(tables, name, advance)
            p[:, j] = p_values(pattern[:, j], null)
            for i, table in enumerate(tables):
                lines = core.estimate(table, paired, log_frequency=setting.log_frequency)
                persistent[i, j] = np.count_nonzero(lines["verdict"] == PERSISTENT)
    gone = last == 0
    return {
        "status": np.where(exploded, 2, gone.all(axis=(1, 2))),
        "extinct": np.where(exploded, np.nan, gone.sum(axis=2).mean(axis=1)),
        "persistent": persistent,
        "pattern": pattern,
        "p": p,
    }
