"""The four input tables, each checked by itself and put in one long form."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry.errors import InputError
from sympatry.models import MODELS, model_name
from sympatry.tables import Source, Table, check_roles, match_names, read_table, square_labels
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import header_key

Fecundities: TypeAlias = "Source | pd.Series[float]"

PLACE = ("year", "plot")
_ROLES = {
    "alpha": (*PLACE, "draw", "focal", "neighbour", "alpha"),
    "lambda": (*PLACE, "draw", "species", "lambda", "model"),
    "traits": ("species", "germination", "survival"),
    "abundances": (*PLACE, "species", "abundance"),
}
_TITLES = {"alpha": "α", "lambda": "λ", "traits": "traits", "abundances": "abundance"}


@dataclass(frozen=True)
class Records:
    """A table's rows under standard headers. Years, plots and draws are text, where present."""

    rows: pd.DataFrame
    table: Table

    @property
    def name(self) -> str:
        """What notes and cautions call the table."""
        return self.table.short_name

    def has(self, key: str) -> bool:
        """Whether the table has a year, plot or draw column."""
        return key in self.rows

    def levels(self, key: str) -> set[str]:
        """The distinct values of a column; none if it is absent."""
        return set(self.rows[key].unique()) if self.has(key) else set()

    def rows_at(self, places: Sequence[tuple[object, object]]) -> list[NDArray[np.intp]]:
        """The rows that apply to each (year, plot). A column that is absent matches anything."""
        keys = self.rows.reindex(columns=list(PLACE), fill_value="")
        groups: Mapping[Any, Any] = keys.groupby(list(PLACE), sort=False).indices
        by_year, by_plot = map(self.has, PLACE)
        nothing = np.empty(0, dtype=np.intp)
        return [groups.get((str(y) * by_year, str(p) * by_plot), nothing) for y, p in places]


class Reader:
    """Reads the tables of one analysis, with the headers that the user chose.

    A plain role, as in `species`, applies to each table that has the header. A role such as
    `traits.species` applies to that table alone.
    """

    def __init__(self, columns: Mapping[str, str] | None) -> None:
        plain = dict.fromkeys(role for roles in _ROLES.values() for role in roles)
        qualified = [f"{kind}.{role}" for kind, roles in _ROLES.items() for role in roles]
        used = [role for role in qualified if isinstance(columns, Mapping) and role in columns]
        self._chosen = check_roles(columns, [*plain, *used])
        self._unused = set(self._chosen)
        self.tables: dict[str, Table] = {}

    def _open(self, source: Source, kind: str, prefix: str = "") -> tuple[Table, dict[str, str]]:
        what = f"the {'compared ' if prefix else ''}{_TITLES[kind]} table"
        table = self.tables[prefix + kind] = read_table(source, what=what)
        headers, named = {header_key(header) for header in table.headers}, {}
        for role in _ROLES[kind]:
            for key in (role, f"{kind}.{role}"):
                if key in self._chosen and (
                    key != role or header_key(self._chosen[key]) in headers
                ):
                    named[role] = self._chosen[key]
                    self._unused.discard(key)
        # The user's choices come first, so that no guess takes their columns.
        for role, header in named.items():
            table.find(role, named=header)
        return table, named

    def require_all_used(self) -> None:
        """Refuses a chosen header that no table had."""
        for role in sorted(self._unused):
            raise InputError(
                f"No table has a column {quoted(self._chosen[role])} to take as the {role}. "
                "Check its spelling."
            )

    def fecundities(self, source: Fecundities, prefix: str = "") -> tuple[Records, str | None]:
        """The λ table, and the model that it names, if any."""
        if isinstance(source, pd.Series):
            source = source.rename("lambda").reset_index().rename(columns={"index": "species"})
        table, _ = self._open(source, "lambda", prefix)
        headers, rows = _keys(table, (*PLACE, "draw"))
        species, value = table.find("species"), table.find("lambda")
        table.require_unique([*headers, species])
        fecundity = table.numbers(value, missing=True)
        remedy = "Give seeds per plant, not their logarithm; leave it empty for an absent species."
        table.require(~(fecundity <= 0), value, "λ must be above 0", remedy)
        rows |= {"species": table.labels(species), "value": fecundity}
        return Records(pd.DataFrame(rows), table), _model(table, ~np.isnan(fecundity))

    def interactions(self, source: Source, species: Collection[str], prefix: str = "") -> Records:
        """The α table: long, square, or square blocks with a year or plot beside them."""
        table, named = self._open(source, "alpha", prefix)
        headers, rows = _keys(table, (*PLACE, "draw"))
        focal = None if "neighbour" in named else square_labels(table, named.get("focal"))
        if focal is None:
            neighbour, focal = table.find("neighbour"), table.find("focal")
            value = table.find("alpha")
            table.require_unique([*headers, focal, neighbour])
            rows |= {"focal": table.labels(focal), "neighbour": table.labels(neighbour)}
            return Records(
                pd.DataFrame(rows | {"value": table.numbers(value, missing=True)}), table
            )
        table.require_unique([*headers, table.find("focal", named=focal)])
        rows["focal"] = table.labels(focal)
        return _stacked(table, rows, "neighbour", {*species, *rows["focal"]})

    def seed_rates(self, source: Source, species: Sequence[str]) -> pd.DataFrame:
        """The germination and seed survival of `species`, in their order."""
        table, _ = self._open(source, "traits")
        header = table.find("species")
        table.require_unique([header])
        names = pd.Index(table.labels(header))
        if lacking := [name for name in species if name not in names]:
            spare = [name for name in names if name not in species]
            remedy = "Add a row for each, spelt as in the λ table." + (
                f" The traits table also has {listed(spare, 6)}." if spare else ""
            )
            raise table.error(None, header, f"there are no traits for {listed(lacking)}", remedy)
        unused, rates = ~names.isin(species), {}
        remedy = "Give a proportion, such as 0.4 for 40%."
        for role, limits in {"germination": "above 0", "survival": "at least 0"}.items():
            header = table.find(role)
            rate = rates[role] = table.numbers(header, missing=True)
            ok = (rate <= 1) & (rate > 0 if role == "germination" else rate >= 0)
            table.require(ok | unused, header, f"{role} must be {limits} and at most 1", remedy)
        return pd.DataFrame(rates, index=names).loc[list(species)]

    def counts(self, source: Source, species: Collection[str]) -> Records:
        """The abundance table: long, or with a column for each species."""
        table, _ = self._open(source, "abundances")
        _, rows = _keys(table, PLACE)
        wide = bool(match_names(table.headers, species))
        header = table.find("species", required=not wide)
        if header is None or (header == table.row_names and wide):
            return _stacked(table, rows, "species", species, counts=True)
        rows |= {"species": table.labels(header), "value": _counts(table, table.find("abundance"))}
        return Records(pd.DataFrame(rows), table)


def _keys(table: Table, roles: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    """The headers that play any of `roles`, and their cells as text by role."""
    found = {role: header for role in roles if (header := table.find(role, required=False))}
    cells = {}
    for role, header in found.items():
        codes, distinct = pd.factorize(table.keys(header))
        cells[role] = np.array([str(key) for key in distinct], dtype=object)[codes]
    return list(found.values()), cells


def _stacked(
    table: Table, rows: dict[str, Any], role: str, species: Collection[str], *, counts: bool = False
) -> Records:
    """A table with a column for each species, in long form."""
    names = match_names(table.rest(), species)
    if not counts:
        # Kept under their own headers, so that a misspelt neighbour is reported.
        names = {h: names.get(h, h) for h in table.rest() if h in names or table.is_numeric(h)}
    blocks = [
        pd.DataFrame(
            rows
            | {role: name, "value": _counts(table, h) if counts else table.numbers(h, missing=True)}
        )
        for h, name in names.items()
    ]
    return Records(pd.concat(blocks, ignore_index=True), table)


def _counts(table: Table, header: str) -> NDArray[np.float64]:
    values = table.numbers(header, missing=True)
    remedy = "Give the number of individuals, or leave the cell empty."
    table.require(~(values < 0), header, "an abundance cannot be negative", remedy)
    return values


def _model(table: Table, known: NDArray[np.bool_]) -> str | None:
    header = table.find("model", required=False)
    if header is None or not known.any():
        return None
    codes, spellings = pd.factorize(table.labels(header, missing=True))
    models = np.array([model_name(spelling) for spelling in spellings])[codes]
    remedy = f"Write one of {', '.join(MODELS)}, or delete the column."
    table.require(np.isin(models, list(MODELS)) | ~known, header, "this model is unknown", remedy)
    first = str(models[known][0])
    remedy = "Growth rates of different models cannot be compared: fit one model to all species."
    table.require((models == first) | ~known, header, f"earlier rows say {first}", remedy)
    return MODELS[first].key
