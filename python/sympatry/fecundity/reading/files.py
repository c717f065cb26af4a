"""Several tables of observations as one. A file's name can stand for a column called `file`."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._wording import JOIN, some
from sympatry.errors import InputError, as_column
from sympatry.fecundity.reading.headers import words_of
from sympatry.fecundity.reading.layouts import PlantTable
from sympatry.fecundity.reading.sheet import Sheet
from sympatry.study import design
from sympatry.tables import Source, Table, read_table
from sympatry.tables.names import listed

Sources: TypeAlias = Source | Sequence[Source] | Mapping[str, Source]
Keys = dict[str, NDArray[Any]]

_FILE = "file"


def read_tables(sources: Sources) -> dict[str, Table]:
    """Each table, by a name that tells it from the others."""
    every: list[Any]
    if isinstance(sources, Mapping):
        names, every = list(map(str, sources)), list(sources.values())
    else:
        every = list(sources) if isinstance(sources, list | tuple) else [sources]
        names = _names(every)
    if not every:
        raise InputError("There are no tables of observations. Give one or more.")
    titles = [f"the observations ({name})" for name in names] if every[1:] else ["the observations"]
    tables = [read_table(source, what=title) for title, source in zip(titles, every, strict=True)]
    seen: dict[tuple[str, str | None], Table] = {}
    for table in tables:
        first = seen.setdefault((table.origin["sha256"], table.origin.get("sheet")), table)
        if first is not table:
            raise InputError(
                f"{first.name} and {table.name} hold the same table, whose plants would count "
                "twice. Give it once."
            )
    return dict(zip(names, tables, strict=True))


def _names(sources: list[Any]) -> list[str]:
    """What differs between the paths: `2019` and `2020` for plants_2019.csv and plants_2020.csv."""
    numbered = [f"table {i}" for i in range(1, len(sources) + 1)]
    if not all(isinstance(source, str | os.PathLike) for source in sources):
        return numbered
    paths = [PurePath(os.fsdecode(source)) for source in sources]
    stems = [path.name.partition("#")[2] or path.stem for path in paths]
    words = [words_of(stem) for stem in stems]
    shared = set.intersection(*map(set, words)) if len(paths) > 1 else set()
    short = [" ".join(word for word in each if word not in shared) for each in words]
    choices = [short if shared else stems, stems, [path.parent.name for path in paths], numbered]
    return next(names for names in choices if all(names) and len(set(names)) == len(names))


def roles_of_file(
    named: dict[str, str], tables: Mapping[str, Table]
) -> tuple[set[str], dict[str, str]]:
    """The roles that the user gave to the file's name, and the user's other choices."""
    roles, others = set(), dict(named)
    if not any(table.has(_FILE) for table in tables.values()):
        for role in named.keys() & {"focal", *design.ROLES}:
            headers = [header.strip() for header in named[role].split(",")]
            if _FILE in headers:
                roles.add(role)
                others[role] = ",".join(header for header in headers if header != _FILE)
    return roles, {role: header for role, header in others.items() if header}


def said_once(tables: Mapping[str, Table], said: Callable[[Table], list[str]]) -> list[str]:
    """The tables' notes or cautions, with one sentence for what several of them say alike."""
    alike: dict[tuple[str, str], list[str]] = {}
    for table in tables.values():
        for sentence in said(table):
            mark, _, rest = sentence.partition(f"{table.short_name}: ")
            alike.setdefault((mark, rest), []).append(table.short_name)
    sentences = []
    for (mark, rest), names in alike.items():
        whose = f"All {len(names)} tables" if len(names) == len(tables) > 2 else some(names, 3)
        sentences.append(f"{mark}{whose}: {rest}")
    return sentences


def stacked_keys(
    opened: Mapping[str, PlantTable], sheets: list[Sheet], file_roles: set[str]
) -> Keys:
    """The treatment, year and plot of all the sheets' rows, of those that they have."""
    designs = [each.design for each in opened.values()]
    _require_one_design(opened)

    def stack(columns: list[NDArray[Any]]) -> NDArray[Any]:
        if len({column.dtype for column in columns}) > 1:
            columns = [column.astype(str).astype(object) for column in columns]
        return np.concatenate([c[sheet.row] for c, sheet in zip(columns, sheets, strict=True)])

    whole = isinstance(design.ordered(opened)[0], int)
    names = np.array(list(opened), dtype=object).astype(np.int64 if whole else object)
    file = np.repeat(names, [len(sheet.row) for sheet in sheets])
    keys: Keys = {}
    for role in ("treatment", "year"):
        columns = [file] if role in file_roles else []
        if role in designs[0].keys:
            columns.append(stack([each.keys[role] for each in designs]))
        if columns:
            keys[role] = design.joined(columns, JOIN)
    levels = [stack(list(level)) for level in zip(*(each.levels for each in designs), strict=True)]
    if file_roles & {"site", "block", "plot"}:
        levels.insert(0, file)
    if levels:
        # A plot's name may be its own within each file, but not among them.
        nested = design.joined(levels, design.WITHIN)
        keys["plot"] = nested if len(set(nested)) > len(set(levels[-1])) else levels[-1]
    return keys


def _require_one_design(opened: Mapping[str, PlantTable]) -> None:
    def outline(each: PlantTable) -> tuple[list[str], int]:
        return list(each.design.keys), len(each.design.levels)

    first, *others = opened.values()
    for other in others:
        if outline(other) != outline(first):
            a, b = (listed(each.design.columns()) or "no column" for each in (first, other))
            raise InputError(
                f"{first.table.name} places its plants by {a}, but {other.table.name} by {b}. "
                "Give all the tables the same treatment, year, site, block and plot columns."
            )


def pooling_caution(
    names: list[str], sheets: list[Sheet], keys: Keys, file_roles: set[str]
) -> list[str]:
    """A caution if nothing but their file tells some plants apart."""
    if file_roles or len(names) == 1:
        return []
    rows = pd.DataFrame({role: keys[role] for role in ("treatment", "year") if role in keys})
    rows["species"] = np.concatenate([sheet.species for sheet in sheets])
    groups = list(rows)
    rows["file"] = np.repeat(names, [len(sheet.row) for sheet in sheets])
    if (rows.groupby(groups)["file"].nunique() <= 1).all():
        return []
    return [
        f"Plants of one species were fitted together across the files {listed(names)}, and plots "
        "of one name were taken for one plot. If the files are treatments, sites or years, use "
        f"{as_column('treatment', _FILE)}, {as_column('site', _FILE)} or "
        f"{as_column('year', _FILE)}."
    ]
