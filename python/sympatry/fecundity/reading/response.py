"""Checks that the response is of the kind that the user chose: counts, or amounts."""

import re
from dataclasses import replace

import numpy as np

from sympatry._wording import counted
from sympatry.errors import Remedy
from sympatry.fecundity.reading.sheet import Sheet, remark_on
from sympatry.tables import Table
from sympatry.tables.roles import header_key

_AMOUNT = re.compile(r"mass|weight|cover|height|volume")
_LEAST_TO_ROUND = 10  # a typical count, above which rounding changes little


def as_counts(table: Table, sheet: Sheet) -> Sheet:
    """Rounds seeds that were estimated, and refuses amounts."""
    seeds = sheet.seeds
    fractional = np.abs(seeds - np.rint(seeds)) > 1e-6
    continuous = Remedy(response="continuous")
    if fractional.sum() > (seeds > 0).sum() / 2:
        header = table.headers_of("seeds")[0]
        if _AMOUNT.search(header_key(header)) or np.median(seeds[seeds > 0]) < _LEAST_TO_ROUND:
            raise table.error(
                int(sheet.row[fractional][0]),
                header,
                "most values are not whole numbers, so they cannot be fitted as counts",
                f"For biomass, cover or another amount, use {continuous}.",
            )
    rounded = sheet.only(fractional)
    done = f"Rounded to the nearest. For mass or cover, use {continuous}."
    remark_on(table, rounded.row, rounded.species, "a seed count that is not a whole number", done)
    return replace(sheet, seeds=np.rint(seeds))


def as_amounts(table: Table, sheet: Sheet) -> Sheet:
    """Refuses zeros, to which a gamma distribution gives no chance."""
    if (zero := sheet.seeds == 0).any():
        zeros = counted(int(zero.sum()), "value is", "values are")
        raise table.error(
            int(sheet.row[zero][0]),
            table.headers_of("seeds")[0],
            f"a continuous response must be above 0, but {zeros} 0",
            "If those plants were too small to measure, write half the least amount that you could "
            "measure. If they died, leave their cells empty, and multiply λ by the share that "
            f"survived. If the values are counts, use {Remedy(response='count')}.",
        )
    return sheet
