"""The places of a study, from tables that each know some of its design."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from sympatry.errors import InputError
from sympatry.study.design import ALL, WITHIN, Place, joined, ordered
from sympatry.study.records import PLACE, Records, as_texts
from sympatry.tables.names import listed

# Rows of the table of roles.
_MOST_CELLS = 20_000_000


def aligned(tables: Sequence[Records]) -> list[Records]:
    """The tables with their plots named alike.

    Plots carry their site or block in every table if they need it in any. A table that has only
    the sites or blocks of another's plots applies to each plot in them.
    """
    nested = [records for records in tables if len(records.design.levels) > 1]
    if not nested:
        return list(tables)
    full = {name for records in nested for name in _names(records, slice(None))}
    short = {name for records in nested for name in _names(records, slice(-1, None))}
    named = any(records.levels("plot") & full for records in tables)
    depth = slice(None) if named or len(full) > len(short) else slice(-1, None)
    return [_within(records, nested, depth) for records in tables]


def _names(records: Records, depth: slice) -> "pd.Series[str]":
    """Each row's plot, named by some of its levels."""
    return pd.Series(as_texts(joined(records.design.levels[depth], WITHIN)), dtype=object)


def _within(records: Records, nested: Sequence[Records], depth: slice) -> Records:
    if not records.design.levels:
        return records
    own, parents = records.design.kinds(), dict[str, str]()
    for finer in nested:
        outer = finer.design.kinds()[:-1]
        for first in range(len(outer)):
            if outer[first : (end := first + len(own))] == own:
                names = _names(finer, slice(first, end))
                if names.nunique() < _names(finer, slice(end)).nunique():
                    problem = f"its {own[-1]}s have the same names in several sites of {finer.name}"
                    raise records.table.error(None, None, problem, "Add the site column to it.")
                parents.update(zip(_names(finer, depth), names, strict=True))
                break
    names = _names(records, slice(None) if parents else depth)
    return replace(records, rows=records.rows.assign(plot=names), parents=parents)


def lay_out(tables: Sequence[Records], *, skip_unlisted: bool) -> tuple[Place, ...]:
    """The treatments and years of the first table that has any, each with its plots."""
    leaders = {key: next((t for t in tables if t.resolves(key)), None) for key in PLACE}
    for key, leader in leaders.items():
        for other in tables:
            if leader is not None:
                wanted = leader.levels(key)
                if key == "plot" and other.parents:
                    wanted = set(other.parents.values())
                require_overlap(other, key, wanted, leader.name)
    levels = {key: t.levels(key) if t else {ALL} for key, t in leaders.items()}
    plotted = [_keys(records, levels) for records in tables if records.resolves("plot")]
    levels["plot"] = {plot for keys in plotted for plot in keys["plot"]} or {ALL}
    years, plots, treatments = (ordered(levels[key]) for key in PLACE)
    if (cells := len(years) * len(plots) * len(tables[0].levels("species"))) > _MOST_CELLS:
        raise InputError(
            f"{len(years):,} years and {len(plots):,} plots make {cells:,} roles, and the limit is "
            f"{_MOST_CELLS:,}. Check the year and plot columns, or analyse each year by itself."
        )
    places = [Place(y, p, t) for t in treatments for y in years for p in plots]
    if leaders["treatment"] is not None:
        places = _treated(places, tables)
    for leader in leaders.values():
        if skip_unlisted and leader is not None:
            found = leader.rows_at(places)
            places = [place for place, rows in zip(places, found, strict=True) if len(rows)]
    return tuple(places)


def _keys(records: Records, levels: dict[str, set[str]]) -> pd.DataFrame:
    """The distinct places of a table, in the study's years and treatments."""
    keys = records.rows[[key for key in PLACE if records.has(key)]].drop_duplicates()
    for key in {"year", "treatment"} & set(keys):
        keys = keys[keys[key].isin(levels[key])]
    return keys


def _treated(places: list[Place], tables: Sequence[Records]) -> list[Place]:
    """Those of `places` that had their treatment: a wet plot is no empty area under drought."""
    for keys in (["year"], ["plot"], ["year", "plot"]):
        telling = [t for t in tables if t.has("treatment") and all(map(t.resolves, keys))]
        given: dict[tuple[str, ...], set[str]] = {}
        for records in telling[:1] if keys == ["year"] else telling:
            for *where, treatment in records.rows[[*keys, "treatment"]].drop_duplicates().values:
                given.setdefault(tuple(where), set()).add(treatment)
        places = [
            place
            for place in places
            if (under := given.get(tuple(str(getattr(place, key)) for key in keys))) is None
            or str(place.treatment) in under
        ]
    return places


def require_overlap(records: Records, key: str, wanted: set[str], elsewhere: str) -> None:
    """Refuses a table whose names for something are all unlike another's."""
    own = records.levels(key)
    if own and wanted and not own & wanted:
        nested = key == "plot" and any(WITHIN in name for name in own | wanted)
        raise records.table.error(
            None,
            None,
            f"its {key} names ({listed(ordered(own), 4)}) match none of those in {elsewhere} "
            f"({listed(ordered(wanted), 4)})",
            "Plots that share a name need their site or block column in every table."
            if nested
            else "Spell them the same way in every table.",
        )
