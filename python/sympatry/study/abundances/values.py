"""What the number in a cell means."""

from collections.abc import Sequence

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.errors import Remedy
from sympatry.study.abundances.purpose import Purpose
from sympatry.tables import Table
from sympatry.tables.names import listed

MOST_CELLS = 5_000_000
_MISSING_CODES = (-99, -999, -9999)


def read_amounts(table: Table, headers: Sequence[str], purpose: Purpose) -> Floats:
    """Columns of abundances, with NaN for what was not counted."""
    values = np.column_stack([table.numbers(header, missing=True) for header in headers])
    least, most = purpose.limits
    beyond = (values > most) | ((values > 0) & (values < least))
    for j in np.flatnonzero(beyond.any(axis=0)).tolist():
        problem = f"an abundance must be 0, or between {least:g} and {most:g}"
        table.require(~beyond[:, j], headers[j], problem, "Correct it, or change the unit.")
    negative = values < 0
    if not (values > 0).any():
        for j in np.flatnonzero(negative.any(axis=0)).tolist():
            remedy = "Give abundances, not their logarithms, with 0 for an absent species."
            table.require(~negative[:, j], headers[j], "an abundance cannot be negative", remedy)
    if len(codes := np.unique(values[negative])):
        remark = f"Took {listed([f'{code:g}' for code in codes], 4)} for a missing value"
        if np.isin(codes, _MISSING_CODES).all():
            table.note(f"{remark}.")
        else:
            line = table.line(int(negative.any(axis=1).argmax()))
            table.caution(f"{remark}, first in row {line}, since an abundance cannot be negative.")
    return np.where(negative, np.nan, values)


def require_size(table: Table, samples: int, species: Sequence[str]) -> None:
    """Refuses a table with no species, or too large to hold with a cell for each."""
    if not species:
        remedy = "Give a column for each species, or the columns species and abundance."
        raise table.error(None, None, "no column holds the counts of a species", remedy)
    if (cells := samples * len(species)) > MOST_CELLS:
        problem = (
            f"{counted(samples, 'sample')} of {len(species):,} species make {cells:,} counts, "
            f"and the limit is {MOST_CELLS:,}"
        )
        remedy = f"Choose the common species with {Remedy(species=...)}, or divide the table."
        raise table.error(None, None, problem, remedy)
