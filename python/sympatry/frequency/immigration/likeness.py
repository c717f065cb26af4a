"""What a simulation takes over from a user's own time series."""

from dataclasses import dataclass, replace

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.errors import InputError
from sympatry.frequency.reading import Choices, Reading, name_of, read_series
from sympatry.frequency.series import Series, remarks
from sympatry.tables import Source


@dataclass(frozen=True)
class Likeness:
    """A series in order, with only the species that were ever counted."""

    series: Series
    reading: Reading

    @classmethod
    def of(cls, source: Source, choices: Choices) -> "Likeness":
        if "community" in choices.columns:
            raise InputError("like takes one community. Give a table that holds only that one.")
        reading = read_series(source, choices, name_of(source), whole=True)
        [given] = reading.communities
        notes = [f"{given.name}: {note}" for note in remarks(given, published=False)[0]]
        series = given.surveyed().in_order()
        seen = series.filled.sum(axis=0) > 0
        if seen.sum() < 2 or series.paired().sum() < 2:
            raise InputError(
                f"{series.name} has {seen.sum()} species and "
                f"{counted(int(series.paired().sum()), 'pair')} of consecutive years. A community "
                "like it needs two of each; or give frequencies and steps instead of like."
            )
        return cls(series.of_species(seen), replace(reading, notes=[*reading.notes, *notes]))

    def given(self) -> dict[str, object]:
        """The table as it was read, to know a checkpoint by."""
        series = self.series
        return {
            "sites": series.site_numbers.tolist(),
            "years": series.years.tolist(),
            "counts": np.nan_to_num(series.counts, nan=-1),
        }

    @property
    def frequencies(self) -> Floats:
        # The floor keeps the slopes of the asymmetric scenario finite.
        return np.maximum(self.series.mean_frequencies, 1e-12)

    @property
    def individuals(self) -> float | None:
        """The median total, if the counts are of individuals rather than biomass or density."""
        counts = self.series.filled
        totals = counts.sum(axis=1)
        whole = (counts == np.round(counts)).all()
        return float(np.median(totals[totals > 0])) if whole else None
