"""The columns that tell one series, or one community, from another."""

import re
from collections.abc import Collection, Sequence
from itertools import chain, combinations

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.errors import as_column
from sympatry.study.abundances.purpose import Purpose
from sympatry.study.design import read_design
from sympatry.tables import Table, natural_key
from sympatry.tables.cells import Codes, first_repeat
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import IGNORE, header_key, quantity_key

_UNIT = re.compile(
    r"(?:(?P<place>site|plot|subplot|quadrat|transect|station|location|locality|web|grid|route"
    r"|block|watershed|replicate|community)(?P<plural>s)?|(?P<organism>mouse|animal|host)"
    r"|rep|repl|series|run|unit|id|sample|subject|individual|patient|pot|flask|bottle|jar|tube"
    r"|vial|well|tank|cage|culture|microcosm|mesocosm|chemostat|reactor)"
    r"(?:id|name|code|no|nr|number)?"
)
_OF_VISITS = ("visit", "date", "month", "week", "day", "doy")
_ROLES = ("site", "block", "plot", "replicate")


def names_units(header: str) -> bool:
    """Whether a header says that its column names places, vessels or hosts."""
    return _UNIT.fullmatch(quantity_key(header)) is not None


def names_places(header: str) -> bool:
    """Whether a header says that its column holds sites, or parts of them."""
    match = _UNIT.fullmatch(quantity_key(header))
    return bool(match and match["place"])


def named_units(table: Table, purpose: Purpose, keys: Sequence[str]) -> list[str]:
    """Takes the columns that name places or vessels. `keys` are what else identifies a row."""
    free = [h for h in table.rest() if table.is_single(h)]
    worded = {h: match for h in free if (match := _UNIT.fullmatch(quantity_key(h)))}
    chosen = [header for role in _ROLES for header in table.headers_of(role)]
    if any(map(table.is_chosen, chosen)) and not table.repeats([*keys, *chosen]):
        table.take(filter(names_places, worded), IGNORE)
        return chosen
    table.take([header for header in worded if not table.levels(header)], "empty")

    def may_count(header: str) -> bool:
        """A column of `plots` may say how many were searched, and one of `mouse` count mice."""
        match = worded[header]
        if purpose.censuses and not match["place"]:
            return True
        return table.is_numeric(header) and bool(match["plural"] or match["organism"])

    units = [header for header in worded if table.levels(header) and not may_count(header)]
    doubtful = filter(may_count, filter(table.levels, worded))
    for header in sorted(doubtful, key=lambda h: len(table.levels(h))):
        if table.repeats([*keys, *chosen, *units]):
            units.append(header)
        elif worded[header]["plural"]:
            table.take([header], "effort")
    if purpose.censuses:
        table.take(sorted(units, key=free.index), purpose.unit)
    places = read_design(table, ["plot"]).columns("plot")
    table.take([header for header in units if header not in places], purpose.unit)
    return [*places, *sorted(table.headers_of("replicate"), key=natural_key)]


def drop_copies(table: Table, keys: Sequence[str], *, only_if_all: bool = False) -> None:
    """Keeps one of the rows that are alike in every column, if they seem to be slips.

    With `only_if_all`, rows that agree in `keys` but differ otherwise show that repeats are meant.
    """
    if not table.repeats(keys):
        return
    whole = table.groups([*keys, *filter(table.is_single, table.headers)])
    _, first, copies = np.unique(whole, return_index=True, return_counts=True)
    extra = len(table) - len(first)
    is_slip = 0 < extra <= max(1, len(table) / 5) or (copies == 2).all()
    if not is_slip or (only_if_all and whole.max() > table.groups(keys).max()):
        return
    row = first_repeat(whole)
    table.caution(
        f"Left out {counted(extra, 'row')} alike in every column to an earlier one, as row "
        f"{table.line(row)} is to row {table.line(whole[row])}. If they are separate records, add "
        "a column that tells them apart."
    )
    table.keep(first)


def drop_blanks(table: Table, headers: Sequence[str]) -> None:
    """Leaves out the rows of any unit or treatment that is called a blank."""
    for header in headers:
        blanks = [x for x in table.levels(header) if re.fullmatch(r"(?i)blanks?[\W_]*\d*", x)]
        if blanks and len(blanks) < len(table.levels(header)):
            table.keep(np.flatnonzero(~np.isin(table.labels(header, missing=True), blanks)))
            table.caution(
                f"Left out the rows with {listed(blanks, 3)} in the column {quoted(header)}. They "
                "may need subtracting from the others, if that is not done already."
            )


def lasts(table: Table, header: str, time: Floats) -> bool:
    """Whether some value of a column is found at more than one time."""
    return bool(table.groups([header], time).max() > table.codes(header).max())


def guessed_units(
    table: Table, purpose: Purpose, group: Codes, spared: Collection[str]
) -> list[str]:
    """The fewest columns, with the fewest values, that tell apart the rows of each `group`."""
    needed = np.bincount(group).max()

    def may_label(header: str) -> bool:
        if not table.is_single(header) or header in spared or header_key(header) in _OF_VISITS:
            return False
        # The counts of any species might tell rows apart too, but with more values than are needed.
        may_count = table.is_numeric(header) and not table.headers_of("species")
        return 1 < len(table.levels(header)) <= (1.5 * needed if may_count else len(table))

    labels = sorted(filter(may_label, table.unaccounted()), key=lambda h: (len(table.levels(h)), h))
    for found in chain(*(combinations(labels[:8], size) for size in (1, 2, 3))):
        is_brief = purpose.time and 2 * (table.groups(found).max() + 1) > len(table)
        if not is_brief and not table.repeats(found, group):
            table.take(found, purpose.unit)
            for header in found:
                table.caution(
                    f"The groups of the column {quoted(header)} were fitted together, as "
                    f"{purpose.unit}s ({listed(table.levels(header), 4)}). Confirm that with "
                    f"{as_column(purpose.unit, header)}, or analyse each apart with "
                    f"{as_column('treatment', header)}."
                )
            return list(found)
    return []


def require_distinct(table: Table, purpose: Purpose, keys: Sequence[str], group: Codes) -> None:
    """Refuses two rows of one `group`, which is made from the columns `keys`."""
    if table.repeats([], group):
        apart = table.telling_apart(group)
        # Species would differ too, but they have many values.
        apart = [h for h in apart if not table.is_numeric(h) or len(table.levels(h)) <= 5]
        hint = f"They differ in {listed(apart, 3)}. " if apart else ""
        remedy = (
            f"{hint}If the rows are of different {purpose.unit}s or treatments, name that column "
            f"with {as_column(purpose.unit)} or {as_column('treatment')}. If they are parts of "
            "one sample, add them up first."
        )
        raise table.repeated_row(keys, group, remedy)
