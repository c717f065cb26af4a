"""What a simulation takes over from a user's own time series."""

from dataclasses import dataclass, replace

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.errors import InputError, as_column
from sympatry.frequency.reading import Reading, name_of, read_series
from sympatry.frequency.series import Censuses, remarks
from sympatry.study.abundances import Choices
from sympatry.study.design import ALL
from sympatry.tables import Source
from sympatry.tables.names import listed, quoted, tidy


@dataclass(frozen=True)
class Likeness:
    """A series in order, with only the species that were ever counted."""

    series: Censuses
    reading: Reading

    @classmethod
    def of(cls, source: Source, choices: Choices, treatment: str | int | None) -> "Likeness":
        if "community" in choices.columns:
            raise InputError("like takes one community. Give a table that holds only that one.")
        reading = read_series(source, choices, name_of(source), whole=treatment is None)
        given = reading.communities[0] if treatment is None else _under(treatment, reading)
        notes, cautions = remarks(given, published=False)
        series = given.surveyed().in_order()
        seen = series.filled.sum(axis=0) > 0
        if seen.sum() < 2 or series.paired().sum() < 2:
            raise InputError(
                f"{series.name} has {seen.sum()} species and "
                f"{counted(int(series.paired().sum()), 'pair')} of consecutive years. A community "
                "like it needs two of each; or give frequencies and steps instead of like."
            )
        return cls(
            series.of_species(seen),
            replace(reading, notes=reading.notes + notes, cautions=reading.cautions + cautions),
        )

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


def _under(treatment: str | int, reading: Reading) -> Censuses:
    known = {str(s.treatment): s for s in reading.communities if s.treatment != ALL}
    if (wanted := tidy(str(treatment))) not in known:
        has = f"It has {listed(list(known))}" if known else "It has no treatment column"
        raise InputError(
            f"The table in like has no treatment {quoted(wanted)}. {has}; name another column "
            f"with {as_column('treatment')}."
        )
    return known[wanted]
