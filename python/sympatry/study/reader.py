"""Opens the tables of one analysis, and checks each by itself."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sympatry._checks import Flags, labelled
from sympatry.errors import InputError, as_column
from sympatry.models import MODELS, model_name
from sympatry.study import design
from sympatry.study.abundances import counts_in
from sympatry.study.records import (
    RATES,
    Records,
    from_fit,
    keys_of,
    once_each,
    pairs_in,
    species_column,
    stack_if_wide,
)
from sympatry.tables import Source, Table, check_roles, read_table
from sympatry.tables.accounting import COMBINED, account
from sympatry.tables.names import quoted, split_names
from sympatry.tables.parameters import doubt_rivals, doubt_unit, parameter_column
from sympatry.tables.roles import IGNORE, SHARED_ROLES, best_headers, header_key, is_usual_header

Fecundities: TypeAlias = "Source | pd.Series[float]"

STUDY_ROLES = {
    "alpha": (*design.ROLES, "draw", "focal", "neighbour", "alpha"),
    "lambda": (*design.ROLES, "draw", "species", "lambda", "model"),
    "traits": (*design.ROLES, "draw", "species", *RATES),
    "abundances": (*design.ROLES, "species", "abundance"),
}


class Reader:
    """Reads the tables of one analysis, with the headers that the user chose.

    A plain role, as in `species`, applies to each table that has the header. A role such as
    `traits.species` applies to that table alone.
    """

    def __init__(
        self,
        columns: Mapping[str, str] | None,
        roles: Mapping[str, Sequence[str]] = STUDY_ROLES,
        earlier: "Reader | None" = None,
    ) -> None:
        self._roles = roles
        self.columns = {} if columns is None else _checked(columns, roles)
        self.tables: dict[str, Table] = {}
        self.fit: str | None = None
        if earlier is not None:
            self.columns = {**earlier.columns, **self.columns}
            self.tables = dict(earlier.tables)
            self.fit = earlier.fit

    def open(self, source: Source, kind: str, what: str) -> Table:
        """A table, kept as `tables[kind]`, with the columns that the user chose for it taken."""
        table = self.tables[kind] = read_table(source, what=what)
        named = {}
        for role in (*self._roles[kind], IGNORE):
            if own := list(filter(table.has, self._headers(role))):
                named[role] = ",".join(own)
            if (qualified := f"{kind}.{role}") in self.columns:
                named[role] = self.columns[qualified]
        table.claim(named)
        return table

    def origins(self) -> dict[str, dict[str, Any]]:
        """Where each table came from. Those that a fit handed over bear its name."""
        found = {key: table.origin for key, table in self.tables.items()}
        for key in {"alpha", "lambda", "matrix", "growth"} & set(found):
            found[key]["name"] = self.fit or found[key]["name"]
        return found

    def _headers(self, role: str) -> list[str]:
        if role not in self.columns:
            return []
        chosen = self.columns[role]
        whole = role not in SHARED_ROLES or any(t.has(chosen) for t in self.tables.values())
        return [chosen] if whole else split_names([chosen], ())

    def require_all_used(self) -> None:
        """Refuses a chosen header that no table had."""
        for role in sorted(self.columns):
            for header in self._headers(role):
                if not any(table.has(header) for table in self.tables.values()):
                    purpose = "leave out" if role == IGNORE else f"take as the {role}"
                    raise InputError(
                        f"No table has a column {quoted(header)} to {purpose}. Check its spelling."
                    )

    def compare_labels(self, *keys: str) -> None:
        """Cautions if two of these tables are labelled as of different conditions."""
        seen: dict[str, tuple[Table, str]] = {}
        for table in filter(None, map(self.tables.get, keys)):
            for header in filter(table.is_single, table.left_out()):
                levels = table.levels(header)
                if len(table) < 2 or len(levels) != 1 or is_usual_header(levels[0]):
                    continue
                first, level = seen.setdefault(header_key(header), (table, levels[0]))
                if header_key(level) != header_key(levels[0]):
                    table.caution(
                        f"The column {quoted(header)} says {quoted(levels[0])}, but in "
                        f"{first.short_name} it says {quoted(level)}. If the tables do belong "
                        f"together, say so with {as_column(IGNORE, header)}."
                    )

    def fecundities(self, source: Fecundities) -> tuple[Records, str | None]:
        """The λ table, and the model that it names, if any."""
        given = labelled(source)
        if isinstance(given, pd.Series):
            given = given.rename("lambda").reset_index().rename(columns={"index": "species"})
        table = self.open(given, "lambda", "the λ table")
        stack_if_wide(table, "lambda")
        found, headers, rows = keys_of(table, draws=True)
        rows |= from_fit(table, "lambda")
        if "phi" in table.rest() and table.is_numeric("phi"):
            table.take(["phi"], "dispersion")
            rows["phi"] = table.numbers("phi", missing=True)
        species, value = species_column(table), parameter_column(table, "lambda", guess=False)
        fecundity = table.numbers(value, missing=True)
        remedy = "Give seeds per plant, not their logarithm; leave it empty for an absent species."
        table.require(~(fecundity <= 0), value, "λ must be above 0", remedy)
        kept = once_each(table, [*headers, species], [value])
        model = _model(table, ~np.isnan(fecundity))
        rows |= {"species": table.labels(species), "value": fecundity}
        return _accounted(Records(pd.DataFrame(rows)[kept], table, found).folded("value")), model

    def interactions(self, source: Source, species: Collection[str]) -> tuple[Records, str | None]:
        """The α table (long, square, or square blocks), and the model that it names, if any."""
        table = self.open(labelled(source), "alpha", "the α table")
        pairs, model = pairs_in(table, species), None
        headers = best_headers(table.unaccounted(), "model")
        if len(headers) == 1 and any(model_name(x) in MODELS for x in table.levels(headers[0])):
            model = _model(table, table.labels(headers[0], missing=True) != "")
        return _accounted(pairs), model

    def seed_rates(self, source: Source, species: Collection[str]) -> Records:
        """The germination and seed survival of `species`, by any year, treatment or draw."""
        table = self.open(source, "traits", "the traits table")
        found, headers, rows = keys_of(table, draws=True)
        header = species_column(table)
        rows["species"] = table.labels(header)
        needed = pd.Index(rows["species"]).isin(species)
        remedy = "Give a proportion, such as 0.4 for 40%."
        for role, limits in zip(RATES, ("above 0", "at least 0"), strict=True):
            column = table.find(role)
            doubt_unit(table, column, role)
            doubt_rivals(table, column, role)
            rate = rows[role] = table.numbers(column, missing=True)
            ok = (rate <= 1) & (rate > 0 if role == "germination" else rate >= 0)
            table.require(ok | ~needed, column, f"{role} must be {limits} and at most 1", remedy)
        kept = once_each(table, [*headers, header], [table.find(role) for role in RATES])
        return _accounted(Records(pd.DataFrame(rows)[kept], table, found).folded(*RATES))

    def counts(self, source: Source, species: Collection[str], latest: bool = False) -> Records:
        """The abundance table. With `latest`, only the last of any repeat visits."""
        table = self.open(labelled(source), "abundances", "the abundance table")
        return _accounted(counts_in(table, species, latest=latest))


def _checked(columns: Mapping[str, str], roles: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The user's headers, if each is for a role that some table has."""
    plain = dict.fromkeys(role for own in roles.values() for role in own)
    qualified = [f"{kind}.{role}" for kind, own in roles.items() for role in (*own, IGNORE)]
    used = [role for role in qualified if isinstance(columns, Mapping) and role in columns]
    return check_roles(columns, [*plain, *used])


def _accounted(records: Records) -> Records:
    """The records, once the columns that group their plots have drawn a caution."""
    plots = records.design.columns("plot")
    apart = records.design.columns("treatment", "year")
    account(
        records.table,
        apart,
        pooled=COMBINED if plots else None,
        units=plots,
        roles=["year", "treatment"],
    )
    return records


def _model(table: Table, known: Flags) -> str | None:
    header = table.look_for("model")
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
