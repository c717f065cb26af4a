"""Counts by plot and year, whose rows are added up within each."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from sympatry._wording import counted
from sympatry.errors import as_column
from sympatry.study.abundances.across import years_across
from sympatry.study.abundances.purpose import Purpose
from sympatry.study.abundances.shape import AMOUNTS, amount_column, species_column
from sympatry.study.abundances.species import may_be_species
from sympatry.study.abundances.units import drop_copies
from sympatry.study.abundances.values import read_amounts
from sympatry.study.abundances.visits import keep_last_visits, take_years_of_dates, times_or_ranks
from sympatry.study.design import Design, read_design
from sympatry.study.records import Records, keys_of, stacked
from sympatry.tables import Table, match_names
from sympatry.tables.accounting import ADDED, check_pooling, holds_years, is_subdivision
from sympatry.tables.cells import first_repeat
from sympatry.tables.counts import judge_counts, named_as_total
from sympatry.tables.names import listed, quoted
from sympatry.tables.numbers import is_number
from sympatry.tables.roles import header_key, quantity_key
from sympatry.tables.totals import check_totals

_COUNTS = Purpose("year", "plot", censuses=True, limits=(0, np.inf))
_MEASURES = (*AMOUNTS, "height", "size", "flowers", "fruits", "seeds", "density")
# Within a plot these number its parts. Where there is no plot column, they number the plots.
_UNITS = re.compile(r"(?:rep|replicate|row|record)(?:id|no|nr|num|number|code)?|id")
_AREAS = re.compile(r"(?:sub)?(?:plot|quad|sample)|row")
_ROLES = ("year", "treatment", "site", "plot")


def counts_in(table: Table, species: Collection[str], *, latest: bool = False) -> Records:
    """The table's counts in long form, those of species that the model lacks among them.

    Repeat visits within a year are added up. With `latest`, only the last is taken, and each row
    has the `time` of its year.
    """
    names = species_column(table, _COUNTS, species)
    modelled = {} if names else match_names(table.rest(), species)
    table.use(modelled)
    has_plots = "plot" in read_design(table).keys
    amount = amount_column(table, _COUNTS, has_plots, is_by_plot=True) if names else None
    if "(year)" in table.headers:
        _name_stacked_times(table)
    take_years_of_dates(table)
    if "plot" not in (design := read_design(table)).keys:
        _take_plots(table, [*design.columns(), *names], is_wide=not names)
    keys = read_design(table).columns()
    places = [*keys, *_parts(table, keys)]
    drop_copies(table, [*places, *names], only_if_all=True)
    if latest:
        keep_last_visits(table, places, names)
    design, keys, rows = keys_of(table)
    if latest and "year" in rows:
        rows["time"] = times_or_ranks(table, design.columns("year")[0])
    if amount:
        values = read_amounts(table, [amount], _COUNTS)[:, 0]
        counts = pd.DataFrame(rows | {"species": table.labels(names[0]), "value": values})
    else:
        others = _other_species(table, list(modelled), keys)
        table.use(others)
        values = read_amounts(table, [*modelled, *others], _COUNTS)
        columns = dict(zip([*modelled.values(), *others], values.T, strict=True))
        table.show([*modelled, *others], "species")
        counts = stacked(table, rows, "species", columns)
    if table.repeats([*keys, *names]):
        _remark_on_sums(table, design, names)
    if names:
        # Two sites may number their plots alike, and yet list no species twice.
        check_pooling(table, keys, ADDED, roles=_ROLES, among=_of_samples(table, names[0]))
    check_totals(table, design.columns("treatment", "plot"), [*design.columns("year"), *names])
    return Records(counts, table, design)


def _name_stacked_times(table: Table) -> None:
    """Years from the header lose the X that R gives them. Any other times are those of visits."""
    headers = pd.Series(table.labels("(year)"))
    if years_across(set(headers)):
        table.put("(year)", headers.str.replace(r"^\D+|\.0$", "", regex=True).to_numpy(object))
    else:
        table.put("(date)", headers.str.removeprefix("X").to_numpy(object))
        table.take(["(year)"], "left out")


def _free(table: Table) -> list[str]:
    return [h for h in table.free() if table.levels(h)]


def _parts(table: Table, keys: Sequence[str]) -> list[str]:
    """The columns which say that rows with the same keys are parts of a plot or a season."""
    group = table.groups(keys)
    return [h for h in _free(table) if is_subdivision(table, h) and table.varies_within(h, group)]


def _remark_on_sums(table: Table, design: Design, names: list[str]) -> None:
    keys = [*design.columns(), *names]
    table.note("Added up the rows of each year, plot and species.")
    parts, innermost = _parts(table, keys), design.kinds()[-1:]
    # Quadrats are parts of a plot only if there is a plot. Otherwise they may be the plots.
    has_plots = innermost not in ([], ["site"], ["block"])
    has_plots = has_plots or any(map(table.is_chosen, table.headers_of("plot")))
    for header in [] if has_plots else [h for h in parts if _AREAS.match(header_key(h))]:
        table.use([header])
        table.caution(
            f"There is no plot column, and rows were added up across {quoted(header)}. If those "
            f"are the plots, use {as_column('plot', header)}. If they are parts of one, say so "
            f"with {as_column('ignore', header)}."
        )
    cautioned = check_pooling(table, keys, ADDED, roles=_ROLES)
    extra = len(table) - table.groups(keys).max() - 1
    if has_plots and not (parts or cautioned) and extra <= max(1, len(table) / 5):
        row = first_repeat(table.groups(keys))
        table.caution(
            f"Row {table.line(row)} repeats the plot and year of an earlier one, and the two were "
            "added up. If it is a second count of the same plants, delete one."
        )
    if not (names or has_plots or parts or cautioned):
        table.caution(
            "There is no plot column, so the rows of each year, treatment and site were added up "
            f"as one plot. If they are plots, name them in a column, and give {as_column('plot')}."
        )


def _of_samples(table: Table, species: str) -> list[str]:
    """The columns of a long table that may describe samples, rather than species or amounts."""
    kind = table.codes(species)

    def groups(header: str) -> bool:
        if table.is_numeric(header) and 2 * len(table.levels(header)) > len(table) + 1:
            return False
        filled = (table.labels(header, missing=True) != "").all()
        return bool(filled) and quantity_key(header) not in _MEASURES

    seen_once = not table.repeats([species])
    return [h for h in _free(table) if groups(h) and (seen_once or table.varies_within(h, kind))]


def _take_plots(table: Table, keys: Sequence[str], *, is_wide: bool) -> None:
    """Takes as the plot the one column of names that sets apart rows which would be added up."""

    def names_plots(header: str) -> bool:
        if _UNITS.fullmatch(header_key(header)):
            # In a long table, a number for each row names no plot.
            return is_wide or len(table.levels(header)) < len(table)
        is_label = not table.is_numeric(header) or (is_wide and _runs_on(table, header))
        return is_label and not is_subdivision(table, header) and not named_as_total(header)

    if not table.repeats(keys):
        return
    naming = [h for h in _free(table) if not table.repeats([*keys, h]) and names_plots(h)]
    naming = [header for header in naming if not table.is_numeric(header)] or naming
    if len(naming) == 1:
        table.take(naming, "plot")
        other = "year" if holds_years(table, naming[0]) else "treatment"
        if naming[0] != table.row_names:
            table.caution(
                f"There is no plot column, so {quoted(naming[0])} was taken as the plot. Confirm "
                f"that with {as_column('plot', naming[0])}, or use {as_column(other, naming[0])} "
                "to keep its groups out of one curve."
            )
    elif is_wide and not (table.groups(keys).any() or _parts(table, keys)):
        _take_rows(table)


def _runs_on(table: Table, header: str) -> bool:
    """Numbers are names if they run on in steps of one, as the counts of a species do not."""
    numbers = np.unique(table.readable(header))
    return bool(numbers[0] > 0 and (np.diff(numbers) == 1).all())


def _take_rows(table: Table) -> None:
    header = table.row_names
    if header is None or "0" in table.levels(header):
        # Positions must match no plot of another table, for rows may be in any order.
        header = table.name_rows([f"row {table.line(i)}" for i in range(len(table))])
    table.take([header], "plot")
    table.caution(
        f"There is no plot column, so the {counted(len(table), 'row')} were taken for as many "
        f"plots ({listed(table.levels(header), 3)}). If a column names the plots, give "
        f"{as_column('plot')}; if they are parts of one plot, add a plot column that says so."
    )


def _other_species(table: Table, modelled: list[str], keys: list[str]) -> list[str]:
    """The columns of a wide table that seem to count species which the model lacks."""
    most = np.bincount(table.groups(keys)).max()

    def is_label(header: str) -> bool:
        numbers_rows = len(table.levels(header)) <= most or _runs_on(table, header)
        if most > 1 and numbers_rows and not table.repeats([*keys, header]):
            return True
        return (
            header == table.row_names or is_subdivision(table, header) or holds_years(table, header)
        )

    numeric = [h for h in _free(table) if all(map(is_number, table.levels(h)))]
    numeric = [h for h in numeric if may_be_species(table, h) and not is_label(h)]
    judged = judge_counts(table, modelled + numeric)
    # A suspect that groups the plots is better cautioned of as that.
    grouping = [h for h in judged.suspects if 1 < len(table.levels(h)) <= min(5, len(table) / 2)]
    return [h for h in judged.species if h in numeric and h not in grouping]
