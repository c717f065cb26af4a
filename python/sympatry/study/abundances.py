"""Counts of individuals: long, with a column for each species, or with one for each plot."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.study.design import Design
from sympatry.study.records import Records, keys_of, stacked
from sympatry.tables import Table, match_names
from sympatry.tables.accounting import (
    ADDED,
    check_pooling,
    group_codes,
    holds_years,
    is_subdivision,
    varies_within,
)
from sympatry.tables.counts import judge_counts, named_as_total
from sympatry.tables.names import listed, quoted
from sympatry.tables.numbers import is_number
from sympatry.tables.parameters import parameter_column
from sympatry.tables.roles import best_headers, header_key, quantity_key
from sympatry.tables.totals import check_totals

_AMOUNTS = ("cover", "percentcover", "biomass", "mass", "stems", "plants", "presence")
_MEASURES = (*_AMOUNTS, "height", "size", "weight", "flowers", "fruits", "seeds", "density")
# Within a plot these number its parts. Where there is no plot column, they number the plots.
_UNITS = re.compile(r"(?:rep|replicate|row|record)(?:id|no|nr|num|number|code)?|id")
_YEAR = re.compile(r"X?((?:19|20)\d\d)")
_AREAS = re.compile(r"(?:sub)?(?:plot|quad|sample)|row")
_ROLES = ("year", "treatment", "site", "plot")


def counts_in(table: Table, species: Collection[str]) -> Records:
    """The table's counts in long form, those of species that the model lacks among them."""
    modelled = match_names(table.rest(), species)
    counts = _long(table) if _is_long(table, modelled) else _wide(table, modelled)
    within = [*counts.design.columns("year"), *table.headers_of("species")]
    check_totals(table, counts.design.columns("treatment", "plot"), within)
    return counts


def _is_long(table: Table, modelled: Mapping[str, str]) -> bool:
    """Whether an abundance table names its species in a column, rather than in its header."""
    if not modelled or table.headers_of("species"):
        return True
    return any(not table.is_numeric(h) for h in best_headers(table.rest(), "species", ())) and bool(
        table.headers_of("abundance") or best_headers(table.rest(), "abundance", ())
    )


def _long(table: Table) -> Records:
    header = table.find("species")
    value = table.find("abundance", required=False)
    design, headers, rows = keys_of(table)
    rows["species"] = table.labels(header)
    numeric = [h for h in _free(table) if table.is_numeric(h) and not is_subdivision(table, h)]
    if value is None and (amounts := [h for h in numeric if quantity_key(h) in _AMOUNTS]):
        value = table.find("abundance", synonyms=amounts)
    if value is None and len(numeric) > 1 and (role := _heading(numeric, design.keys)):
        return Records(_by_column(table, rows, role, numeric, design), table, design)
    value = value or parameter_column(table, "abundance", guess=False)
    if "plot" not in design.keys and _take_plots(table, [*headers, header], may_count=()):
        design, headers, rows = keys_of(table)
    rows |= {"species": table.labels(header), "value": _counts(table, value)}
    _doubt_abundance(table, value, design, [h for h in numeric if h in _free(table)])
    _remark_on_sums(table, [*headers, header], design)
    # Two sites may number their plots alike, and yet list no species twice.
    check_pooling(table, headers, ADDED, roles=_ROLES, among=_of_samples(table, header))
    return Records(pd.DataFrame(rows), table, design)


def _doubt_abundance(table: Table, value: str, design: Design, others: list[str]) -> None:
    """A column headed N may be a dose of nitrogen, a total, or the northern plot."""
    if table.is_chosen(value) or not others:
        return
    if "plot" in design.keys:
        sample = group_codes(table, design.columns())
        doubtful = _repeats(table, design.columns()) and not varies_within(table, value, sample)
        doubtful = doubtful and any(varies_within(table, other, sample) for other in others)
    else:
        doubtful = sum(quantity_key(other) not in _MEASURES for other in others) > 1
    if doubtful:
        table.caution(
            f"Took {quoted(value)} as the abundance, and left out {listed(others, 6)}. Confirm "
            "that, or choose another, with --column abundance=HEADER. If each column is a plot, "
            f"rename {quoted(value)}, or use --column {quoted(f'ignore={value}')} if it is a total."
        )


def _wide(table: Table, modelled: dict[str, str]) -> Records:
    table.use(modelled)
    design, headers, rows = keys_of(table)
    if "plot" not in design.keys and _take_plots(table, headers, may_count=_free(table)):
        design, headers, rows = keys_of(table)
    names = modelled | {other: other for other in _other_species(table, list(modelled), headers)}
    table.use(names)
    if "plot" not in design.keys and _take_rows(table, headers):
        design, headers, rows = keys_of(table)
    in_parts, warned = _has_parts(table, headers), len(table.cautions)
    _remark_on_sums(table, headers, design)
    outer = [kind for kind in design.kinds()[-1:] if kind in ("site", "block")]
    if outer and _repeats(table, headers) and not in_parts and len(table.cautions) == warned:
        table.caution(
            f"There is no plot column, so the rows of each {outer[0]} were added up as one plot. "
            "If they are plots, name them in a column, and give --column plot=HEADER."
        )
    columns = {name: _counts(table, header) for header, name in names.items()}
    return Records(stacked(table, rows, "species", columns), table, design)


def _free(table: Table) -> list[str]:
    return [h for h in table.unaccounted() if table.is_single(h) and table.levels(h)]


def _repeats(table: Table, keys: Sequence[str]) -> bool:
    return bool(group_codes(table, keys).max(initial=-1) + 1 < len(table))


def _remark_on_sums(table: Table, keys: Sequence[str], design: Design) -> None:
    if _repeats(table, keys):
        table.note("Added up the rows of each year, plot and species.")
        _doubt_parts(table, keys, design)
        check_pooling(table, keys, ADDED, roles=_ROLES)


def _doubt_parts(table: Table, keys: Sequence[str], design: Design) -> None:
    """Quadrats are parts of a plot only if there is a plot. Otherwise they may be the plots."""
    if design.kinds()[-1:] not in ([], ["site"], ["block"]):
        return
    if any(map(table.is_chosen, table.headers_of("plot"))):
        return
    group = group_codes(table, keys)
    for header in _free(table):
        is_area = _AREAS.match(header_key(header)) and is_subdivision(table, header)
        if is_area and varies_within(table, header, group):
            table.use([header])
            table.caution(
                f"There is no plot column, and rows were added up across {quoted(header)}. If "
                f"those are the plots, use --column {quoted(f'plot={header}')}. If they are parts "
                f"of one, say so with --column {quoted(f'ignore={header}')}."
            )


def _heading(headers: list[str], known: Collection[str]) -> str | None:
    """What columns of counts beside a column of species stand for, unless the table has that."""
    role = "year" if all(_YEAR.fullmatch(h) or named_as_total(h) for h in headers) else "plot"
    return None if role in known else role


def _by_column(
    table: Table, rows: dict[str, object], role: str, headers: list[str], design: Design
) -> pd.DataFrame:
    """A table with a row for each species and a column for each plot, or for each year."""
    headers = [header for header in headers if not named_as_total(header)]
    (table.note if role == "year" else table.caution)(
        f"There is no abundance column, so each of {listed(headers, 6)} was taken for a {role}. "
        "Leave out any that is not with --column ignore=HEADER, or choose the one that holds the "
        "counts with --column abundance=HEADER."
    )
    if len(table.captions) > 1 and not any(x in h for x in table.captions for h in headers):
        table.caution(
            f"The groups above the header ({listed(table.captions, 4)}) were not kept apart. If "
            "they are years or treatments, give them as a column, with a row for each plot."
        )
    table.use(headers)
    _remark_on_sums(table, [*design.columns(), *table.headers_of("species")], design)
    names = [header.removeprefix("X") if role == "year" else header for header in headers]
    counts = (_counts(table, header) for header in headers)
    return stacked(table, rows, role, dict(zip(names, counts, strict=True)))


def _of_samples(table: Table, species: str) -> list[str]:
    """The columns of a long table that may describe samples, rather than species or amounts."""
    kind = table.codes(species)

    def groups(header: str) -> bool:
        if table.is_numeric(header) and 2 * len(table.levels(header)) > len(table) + 1:
            return False
        filled = (table.labels(header, missing=True) != "").all()
        return bool(filled) and quantity_key(header) not in _MEASURES

    seen_once = not _repeats(table, [species])
    return [h for h in _free(table) if groups(h) and (seen_once or varies_within(table, h, kind))]


def _take_plots(table: Table, keys: Sequence[str], may_count: Collection[str]) -> bool:
    """Takes as the plot the one column of names that sets apart rows which would be added up.

    Numbers are names if they run on in steps of one, as the counts of a species do not.
    """

    def names_units(header: str) -> bool:
        if _UNITS.fullmatch(header_key(header)):
            # In a long table, a number for each row names no plot.
            return bool(may_count) or len(table.levels(header)) < len(table)
        if is_subdivision(table, header) or named_as_total(header):
            return False
        return not table.is_numeric(header) or (header in may_count and _runs_on(table, header))

    group = group_codes(table, keys)
    naming = [
        header
        for header in _free(table)
        if varies_within(table, header, group)
        and not _repeats(table, [*keys, header])
        and names_units(header)
    ]
    naming = [header for header in naming if not table.is_numeric(header)] or naming
    if len(naming) != 1:
        return False
    table.take(naming, "plot")
    if naming[0] != table.row_names:
        other = "year" if holds_years(table, naming[0]) else "treatment"
        table.caution(
            f"There is no plot column, so {quoted(naming[0])} was taken as the plot. Confirm that "
            f"with --column {quoted(f'plot={naming[0]}')}, or use --column "
            f"{quoted(f'{other}={naming[0]}')} to keep its groups out of one curve."
        )
    return True


def _runs_on(table: Table, header: str) -> bool:
    levels = table.levels(header)
    if not all(level.isascii() and level.isdigit() for level in levels):
        return False
    numbers = sorted(map(int, levels))
    return numbers[0] > 0 and numbers[-1] - numbers[0] == len(numbers) - 1


def _has_parts(table: Table, keys: Sequence[str]) -> bool:
    """Whether some column says that rows with the same keys are parts of a plot or a season."""
    group = group_codes(table, keys)
    parts = [h for h in _free(table) if is_subdivision(table, h)]
    return any(varies_within(table, header, group) for header in parts)


def _take_rows(table: Table, keys: Sequence[str]) -> bool:
    """Takes each row of a wide table for a plot, if nothing says that they are parts of one."""
    if _has_parts(table, keys) or not _repeats(table, keys):
        return False
    if group_codes(table, keys).any() or table.row_names in table.unaccounted():
        table.caution(
            "There is no plot column, so the rows of each year and treatment were added up as one "
            "plot. If they are plots, name them in a column, and give --column plot=HEADER."
        )
        return False
    header = table.row_names
    if header is None or "0" in table.levels(header):
        # Positions must match no plot of another table, for rows may be in any order.
        header = table.name_rows([f"row {table.line(i)}" for i in range(len(table))])
    table.take([header], "plot")
    table.caution(
        f"There is no plot column, so the {counted(len(table), 'row')} were taken for as many "
        f"plots ({listed(table.levels(header), 3)}). If a column names the plots, give --column "
        "plot=HEADER; if they are parts of one plot, add a plot column that says so."
    )
    return True


def _other_species(table: Table, modelled: list[str], keys: list[str]) -> list[str]:
    """The columns of a wide table that seem to count species which the model lacks."""
    numeric = [
        header
        for header in _free(table)
        if header != table.row_names
        and all(is_number(cell) and not cell.startswith("-") for cell in table.levels(header))
        and not named_as_total(header)
        and not is_subdivision(table, header)
        and not holds_years(table, header)
        and not _numbers_repeats(table, header, keys)
    ]
    judged = judge_counts(table, modelled + numeric)
    # A suspect that groups the plots is better cautioned of as that.
    grouping = [h for h in judged.suspects if 1 < len(table.levels(h)) <= min(5, len(table) / 2)]
    return [h for h in judged.species if h in numeric and h not in grouping]


def _numbers_repeats(table: Table, header: str, keys: list[str]) -> bool:
    """Whether a column numbers the rows of each plot, as treatments or samples are numbered."""
    most = np.bincount(group_codes(table, keys)).max()
    few = 1 < len(table.levels(header)) <= most < len(table)
    numbers = few or (most > 1 and _runs_on(table, header))
    return bool(numbers) and not _repeats(table, [*keys, header])


def _counts(table: Table, header: str) -> Floats:
    values = table.numbers(header, missing=True)
    remedy = "Give the number of individuals, or leave the cell empty."
    table.require(~(values < 0), header, "an abundance cannot be negative", remedy)
    return values
