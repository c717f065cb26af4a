"""The table of causes: each one's gain at each area, with its band from posterior draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.coexistence.assessment import Method
from sympatry.coexistence.causes.shapley import PLAYERS, expected_seconds, isolated_gains
from sympatry.errors import Remedy
from sympatry.persistence.kernel import require_affordable
from sympatry.persistence.richness import STARTS, STARTS_A_DRAW, Space
from sympatry.persistence.unbounded import REMEDY
from sympatry.results.cautions import grave
from sympatry.results.intervals import average, band
from sympatry.runs.checkpoint import Arrays
from sympatry.runs.pieces import Machine, run_pieces
from sympatry.study.identity import as_given
from sympatry.study.study import Study

CAUSES = (*PLAYERS, "dispersal")
# A piece holds the draws of about this many pairs of plots.
_PAIRS_IN_A_PIECE = 200
# With fewer than this share of the draws bounded, the rest are no sample of the posterior.
_FEWEST_BOUNDED = 0.5


@dataclass(frozen=True)
class CauseGains:
    """What each cause adds to the richness of one plot.

    Attributes:
        species: Sets of parameters × rows of the curve × `CAUSES`. NaN where a set is unbounded.
        drawn: Whether the sets are posterior draws, and not the one set that was given.
    """

    species: Floats
    drawn: bool

    def table(self, rows: pd.DataFrame, interval: float) -> pd.DataFrame:
        """`rows` has the keys of the curve. With draws a gain is their mean, since means add up."""
        gain = average(self.species)
        low = high = chance = np.full(gain.shape, np.nan)
        if self.drawn:
            _, low, high = band(self.species, interval)
            chance = average(np.where(np.isnan(self.species), np.nan, self.species > 0))
        columns = {"gain": gain, "low": low, "high": high, "probability": chance}
        enough = np.mean(~np.isnan(self.species), axis=0) >= _FEWEST_BOUNDED
        return rows.merge(pd.DataFrame({"cause": CAUSES}), how="cross").assign(
            **{name: np.where(enough, values, np.nan).ravel() for name, values in columns.items()}
        )

    def cautions(self, study: Study) -> Iterator[str]:
        """What the gains leave out."""
        last = [places.stop - 1 for places in study.surveys().values()]
        lost = np.isnan(self.species[:, last, 0])
        if len(study.places) == len(last):
            yield "There is only one plot, so the curve has no rise to explain."
        elif not self.drawn:
            yield grave(
                "The causes have no band, since the parameters have no draws. Noise in fitted "
                "parameters looks just like differences between plots, and is credited to λ and α. "
                "Start from a fit, which brings its draws."
            )
        if lost.any():
            where = f"In {counted(lost.any(axis=1).sum(), 'draw')}, a" if self.drawn else "A"
            text = (
                f"{where} plot, or one with parameters swapped in from another, grows without "
                f"bound. The causes leave that out. {REMEDY}"
            )
            yield grave(text) if lost.mean() > 0.1 else text


def require_affordable_causes(study: Study, draws: int, machine: Machine) -> None:
    """Refuses causes that would take too long. On a long run, the limit is for each draw."""
    seconds = expected_seconds(study, STARTS_A_DRAW if draws else STARTS)
    work, remedy = "Finding the causes", "Use fewer years or plots."
    if draws and not machine.distributed:
        seconds *= draws
        work += f" in {draws:,} draws"
        remedy = f"Use fewer years, plots or draws. To run it all, use {Remedy(checkpoint=...)}."
    require_affordable(seconds, work, remedy)


def find_gains(
    study: Study, draws: Sequence[Study], curves: Floats, method: Method, machine: Machine
) -> CauseGains:
    """`curves` has the curve of each draw, or else that of the study, as `method` made it."""
    space, studies = method.space, draws or [study]
    probes = STARTS_A_DRAW if draws else STARTS
    pairs = sum((places.stop - places.start) ** 2 for places in study.surveys().values())
    step = max(_PAIRS_IN_A_PIECE // pairs, 1)
    done = run_pieces(
        partial(_gains, space, method.seed, probes, machine.piece_threads),
        [studies[start : start + step] for start in range(0, len(studies), step)],
        machine,
        label="Causes",
        fingerprint=[as_given(study, draws), method.seed, space.nesting(slice(None))],
    )
    isolated = np.concatenate([piece["gains"] for piece in done])

    # Dispersal is a last step: the curve with it, less the curve without.
    rises = curves.copy()
    for places in study.surveys().values():
        rises[:, places] -= curves[:, [places.start]]
    moved = (rises - isolated.sum(axis=2)).round(9) + 0.0
    gains = np.dstack([isolated, moved if space.dispersal else np.zeros(moved.shape)])
    gains[np.isnan(moved)] = np.nan
    return CauseGains(gains, drawn=bool(draws))


def _gains(space: Space, seed: int, probes: int, threads: int, studies: Sequence[Study]) -> Arrays:
    gains = [isolated_gains(study, space, seed, probes, threads) for study in studies]
    return {"gains": np.array(gains)}
