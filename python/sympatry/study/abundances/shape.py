"""The shape of a table: wide, long, or with times or plots across its header.

A table of the last kind is made long, so that the later steps know only wide and long.
"""

from collections.abc import Collection, Sequence

from sympatry.errors import as_column
from sympatry.study.abundances.across import times_across
from sympatry.study.abundances.purpose import Purpose
from sympatry.study.abundances.species import may_be_species
from sympatry.study.abundances.values import names_logarithm
from sympatry.tables import Table, match_names
from sympatry.tables.counts import means_something_else
from sympatry.tables.names import listed, quoted
from sympatry.tables.parameters import parameter_column
from sympatry.tables.roles import best_headers, header_key

AMOUNTS = (
    *("cover", "percentcover", "biomass", "biovolume", "mass", "weight", "stems", "plants"),
    *("presence", "cfu", "od", "cpue", "catch", "value"),
)
_TAXA = ("otu", "otuid", "asv", "asvid", "featureid")


def species_column(table: Table, purpose: Purpose, known: Collection[str] = ()) -> list[str]:
    """Takes the column that names the species, unless the table is wide.

    `known` are species that a wide table would have among its headers.
    """
    free = table.rest()
    if table.headers_of("species") or table.headers_of(purpose.amount):
        return [table.find("species", synonyms=_TAXA)]
    named = best_headers(free, "species", _TAXA)
    if known and match_names(free, known):
        has_text = not all(map(table.is_numeric, named))
        is_long = has_text and bool(best_headers(free, purpose.amount))
    elif purpose.time and not table.headers_of(purpose.time) and times_across(table):
        texts = [header for header in free if not table.is_numeric(header)]
        if not named and len(texts) == 1:
            table.take(texts, "species")
        is_long = True
    else:
        is_long = bool(known) or (bool(named) and _names_species(table, purpose, named[0]))
    return [table.find("species", synonyms=_TAXA)] if is_long else []


def _names_species(table: Table, purpose: Purpose, header: str) -> bool:
    """A wide table may have a column `sp.` of unknown species, or `name` of sites."""
    free = [h for h in table.rest() if h != header]
    amounts = best_headers(free, purpose.amount, AMOUNTS)
    others = [h for h in free if h not in amounts and may_be_species(table, h)]
    if table.is_numeric(header):
        return bool(amounts) and not others
    if amounts or len(others) <= 1:
        return True
    levels = table.levels(header)
    mixtures = match_names(others, levels) or any(set(level) & set("+,;/&") for level in levels)
    return len(levels) > 1 and not mixtures and header_key(header) not in ("name", "code")


def unnamed_species_column(table: Table, purpose: Purpose, keys: Sequence[str]) -> list[str]:
    """Takes a column of names for the species, if one column holds abundances and rows repeat."""
    free = [header for header in table.rest() if table.is_single(header)]
    amounts = best_headers(free, purpose.amount, AMOUNTS)
    if not amounts or not table.repeats(keys):
        return []
    others = [h for h in free if h not in amounts and not means_something_else(h)]
    for header in filter(table.is_numeric, others):
        # Codes for species are never 0, and far fewer than the values of a second species.
        if "0" in table.levels(header) or 3 * len(table.levels(header)) > len(table):
            return []
    naming = [h for h in others if not table.repeats([*keys, h])]
    if not naming:
        return []
    header = min(naming, key=lambda h: len(table.levels(h)))
    table.caution(
        f"There is no species column, so {quoted(header)} ({listed(table.levels(header), 4)}) was "
        f"taken for it. Confirm that with {as_column('species', header)}. If these are counts of "
        f"one species, use {as_column(purpose.unit, header)}."
    )
    return [table.find("species", named=header)]


def amount_column(
    table: Table, purpose: Purpose, has_units: bool, *, is_by_plot: bool = False
) -> str:
    """Takes the abundances of a long table, stacking any times or plots across its header.

    If the analysis `is_by_plot`, headers that are only numbers are plots rather than times.
    """
    role, time = purpose.amount, purpose.time
    times = times_across(table, numbers=not is_by_plot)
    if time and times and not table.headers_of(time) and not table.headers_of(role):
        # Communities and replicates are numbered from 1 too.
        is_numbering = times == [str(number + 1) for number in range(len(times))]
        (table.caution if is_numbering else table.note)(
            f"Took the headers {listed(times, 4)} as times."
        )
        return _stacked(table, times, time, role)
    header = table.look_for(role) or table.look_for(role, synonyms=AMOUNTS)
    numeric = [h for h in table.rest() if table.is_single(h) and may_be_species(table, h)]
    if header is None and len(numeric) > 1 and not has_units:
        table.caution(
            f"There is no {role} column, so each of {listed(numeric, 6)} was taken for a plot. "
            f"Leave out any that is not with {as_column('ignore')}, or choose the one that holds "
            f"the abundances with {as_column(role)}."
        )
        return _stacked(table, numeric, "plot", role)
    if header is None and len(numeric) == 1 and names_logarithm(table, numeric[0]):
        return table.find(role, named=numeric[0])
    if header is None:
        return parameter_column(table, role)
    if numeric and not table.is_chosen(header) and header_key(header) in ("n", "number", "density"):
        table.caution(
            f"Took {quoted(header)} as the abundance, and left out {listed(numeric, 6)}, though "
            f"it may be a dose, a total or a plot. Confirm it with {as_column(role, header)}, or "
            f"leave it out with {as_column('ignore', header)}."
        )
    return header


def _stacked(table: Table, headers: Sequence[str], across: str, role: str) -> str:
    if len(table.captions) > 1 and not any(x in h for x in table.captions for h in headers):
        table.caution(
            f"The groups above the header ({listed(table.captions, 4)}) were not kept apart. If "
            "they are years or treatments, give them as a column, with a row for each plot."
        )
    table.stack(headers, f"({across})", f"({role})")
    table.take([f"({across})"], across)
    table.take([f"({role})"], role)
    return f"({role})"
