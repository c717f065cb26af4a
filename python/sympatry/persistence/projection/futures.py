"""The runs of a projection in plots that share their environments, and their summary."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.persistence.kernel import ENDINGS, Endings, Fate
from sympatry.persistence.projection.work import (
    Outset,
    pieces_of,
    precision_for,
    reported_years,
    run_piece,
)
from sympatry.persistence.unbounded import Unbounded, find_unbounded
from sympatry.results.intervals import average, band
from sympatry.runs.checkpoint import Arrays
from sympatry.runs.pieces import Machine, run_jobs
from sympatry.study.parameters import YearlyParameters
from sympatry.study.study import Study

PROJECTED, GAPS, UNBOUNDED = "projected", "missing from some years", "unbounded"
ABSENT, UNFITTED = "absent", "has no λ"


@dataclass(frozen=True)
class Futures:
    """Every run of a block of plots, over all draws.

    Attributes:
        pieces: What `run_piece` gave. Their abundances are joined only a plot at a time.
        runs: The fates and escapes of each system.
        escapes: A description of each system with an unbounded run.
    """

    outset: Outset
    pieces: Sequence[Arrays]
    runs: Endings
    escapes: tuple[Unbounded, ...]

    @property
    def unbounded(self) -> Flags:
        """Plots × runs: whether the run ever became unbounded."""
        return np.broadcast_to(self.runs.unbounded, (len(self.outset.start), self.outset.runs))

    def fates_in(self, plot: int) -> NDArray[np.uint8]:
        """Runs × species."""
        return np.asarray(self.runs.fates[0 if self.outset.joined else plot])


def futures_of(
    inputs: YearlyParameters, outsets: Sequence[Outset], machine: Machine, fingerprint: object
) -> Iterator[Futures]:
    """Makes the runs of every block."""
    studies, precision = inputs.draws or [inputs.study], precision_for(outsets)
    jobs = [list(pieces_of(outset, studies, precision)) for outset in outsets]
    run = partial(run_piece, machine.piece_threads)
    done = run_jobs(run, jobs, machine, label="Projecting", fingerprint=fingerprint)
    for outset, pieces in zip(outsets, done, strict=True):
        by_run = (np.concatenate([piece[name] for piece in pieces]) for name in ENDINGS)
        runs = Endings(*(values.swapaxes(0, 1) for values in by_run))
        escapes = find_unbounded(outset.land, inputs.study.species, outset.groups(), runs)
        yield Futures(outset, pieces, runs, escapes)


def tables_of(study: Study, found: Sequence[Futures]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of species and that of abundances, over all plots."""
    tables = []
    for futures in found:
        for at, plot in enumerate(futures.outset.block.plots):
            tables.append(_summarise(futures, at, study.species))
            for table in tables[-1]:
                table.insert(0, "plot", plot)
    species, abundance = (pd.concat(part, ignore_index=True) for part in zip(*tables, strict=True))
    return species, abundance


def _summarise(
    futures: Futures, plot: int, species: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One plot's tables: a row for each species, and a row for each year and species."""
    outset, settings = futures.outset, futures.outset.settings
    plants = np.concatenate([piece["plants"][:, :, plot] for piece in futures.pieces])
    bounded = ~np.isnan(plants[:, :, 0])
    unbounded = 1 - bounded.mean(axis=0)
    seeded = np.sum([piece["seeded"][0, :, plot] for piece in futures.pieces], axis=0)
    # Once half the runs are unbounded, the rest say little of the future.
    numbers = np.full((5, *plants.shape[1:]), np.nan)
    for t in np.flatnonzero(unbounded < 0.5):
        numbers[:3, t] = band(plants[:, t], settings["interval"])
        numbers[3:, t] = average(plants[:, t]), seeded[t] / bounded[:, t].sum()
    outcome = _outcomes(futures, plot, bool(unbounded[-1] >= 0.5))
    names = np.array(species, dtype=object)
    shown = ~np.isin(outcome, [ABSENT, UNFITTED])
    columns = ["median", "low", "high", "mean", "present"]
    abundance = pd.DataFrame(
        {
            "year": np.repeat(reported_years(settings["years"]), shown.sum()),
            "species": np.tile(names[shown], len(unbounded)),
            **{
                name: values[:, shown].ravel()
                for name, values in zip(columns, numbers, strict=True)
            },
            "unbounded": np.repeat(unbounded, shown.sum()),
        }
    )
    kept = bounded[:, -1]
    fates = futures.fates_in(plot)[kept]
    last = np.concatenate([piece["last"][:, plot] for piece in futures.pieces])[kept]
    values = {"remaining": (last | (fates == Fate.PERSISTS)).sum(axis=0) / max(len(last), 1)}
    if not settings["noise"]:
        values |= _long_run(fates, futures.unbounded[plot, kept])
    values |= dict(zip(columns[:3], numbers[:3, -1], strict=True))
    known = np.isin(outcome, [PROJECTED, GAPS, ABSENT])
    table = pd.DataFrame({"species": names, "start": outset.start[plot], "outcome": outcome})
    table = table.assign(**{name: np.where(known, v, np.nan) for name, v in values.items()})
    listed = shown | (outset.start[plot] > 0) | outset.land.modelled[:, plot].any(axis=0)
    return table[listed], abundance


def _long_run(fates: NDArray[np.uint8], later: Flags) -> dict[str, Floats]:
    """The verdicts of the runs that stay bounded when they are continued, if most do."""
    share, kept = later.sum() / max(len(later), 1), fates[~later]
    runs = len(kept) if share < 0.5 and len(kept) else np.nan
    return {
        "persists": (kept == Fate.PERSISTS).sum(axis=0) / runs,
        "undecided": (kept == Fate.UNDECIDED).sum(axis=0) / runs,
        "unbounded_later": np.full(fates.shape[1], share),
    }


def _outcomes(futures: Futures, plot: int, unbounded: bool) -> NDArray[np.object_]:
    outset, sown = futures.outset, futures.fates_in(plot)[0] != Fate.ABSENT
    outcomes = {
        UNFITTED: ~sown & (outset.start[plot] > 0),
        ABSENT: ~sown,
        UNBOUNDED: np.full(len(sown), unbounded),
        GAPS: outset.land.gaps[plot],
    }
    return np.select(list(outcomes.values()), list(outcomes), PROJECTED).astype(object)
