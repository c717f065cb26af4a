"""The columns of a time series that add to growth rates, such as an antibiotic."""

import numpy as np

from sympatry._checks import Floats
from sympatry.errors import Remedy, as_column
from sympatry.tables import Table
from sympatry.tables.cells import Codes
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import quantity_key

_DRIVERS = ("driver", "antibiotic", "antibiotics", "drug", "dose", "perturbation", "pulse")
_ON_AND_OFF = (
    ("true", "false"),
    ("t", "f"),
    ("yes", "no"),
    ("y", "n"),
    ("on", "off"),
    ("+", "-"),
    ("present", "absent"),
)


def as_flags(table: Table, header: str) -> Floats | None:
    """1 and 0 for a column of TRUE and FALSE, or the like; None for any other."""
    if table.is_numeric(header):
        return None
    cells = np.char.lower(table.labels(header, missing=True).astype(str))
    for words in _ON_AND_OFF:
        if np.isin(cells, words).all():
            return np.asarray(cells == words[0], dtype=np.float64)
    return None


def driver_values(table: Table, header: str) -> Floats:
    """A driver's value in each row."""
    flags = as_flags(table, header)
    values = table.numbers(header) if flags is None else flags
    table.show([header], "driver", values)
    return values


def driver_centre(table: Table, header: str) -> float:
    """Where growth rates are given: at 0, unless that would be an extrapolation."""
    values = driver_values(table, header)
    if values.min() <= 0 <= values.max():
        table.note(f"Growth rates are those with {quoted(header)} at 0.")
        return 0.0
    table.note(f"Growth rates are those with {quoted(header)} at its mean, {values.mean():.4g}.")
    return float(values.mean())


def take_drivers(table: Table, spared: list[str]) -> None:
    """Takes the columns that are called a driver, or that switch between 0 and one other value."""
    free = [h for h in table.free() if h != table.row_names]
    flagged = [h for h in free if len(table.levels(h)) == 2 and as_flags(table, h) is not None]
    numeric = list(filter(table.is_numeric, free))
    called = [h for h in numeric if quantity_key(h) in _DRIVERS]
    table.take([h for h in [*called, *flagged] if h not in spared], "driver")
    columns = {h: table.readable(h) for h in numeric if h not in called}
    switches = [h for h, x in columns.items() if h not in spared and _is_switch(x)]
    others = [x for h, x in columns.items() if h not in switches]
    # Among species that are seldom seen, and then in ones and twos, this is one more.
    are_rare = any((x == 1).any() and (x <= 2).mean() > 0.7 and (x == 0).any() for x in others)
    # Where species are sown in some cultures only, one that always died has two values too.
    if len(others) > 1 and np.mean([(x == 0).mean() for x in others]) > 0.25:
        switches = [h for h in switches if columns[h].max() == round(columns[h].max())]
    if not are_rare:
        table.take(switches, "driver")
    elif usual := [h for h in switches if (columns[h] > 0).mean() > 0.2]:
        table.caution(
            f"Taken for rare species, though they have only two values: {listed(usual)}. If one "
            f"is something done to the community, name it with {Remedy(drivers=usual[:1])}."
        )


def doubt_changes(table: Table, series: Codes) -> None:
    """Text that switches within a series cannot be a treatment, but may be a driver."""
    for header in table.free():
        switches = not table.is_numeric(header) and len(table.levels(header)) == 2
        if switches and table.varies_within(header, series):
            table.leave_out([header])
            table.caution(
                f"Left out {quoted(header)} ({listed(table.levels(header))}), which changes within "
                "a series. If it acts on growth, write it as 1 and 0 in every row. If not, say so "
                f"with {as_column('ignore', header)}."
            )


def _is_switch(values: Floats) -> bool:
    levels, counts = np.unique(values, return_counts=True)
    return bool(len(levels) == 2 and levels[0] == 0 and (levels[1] == 1 or counts[1] > 2))
