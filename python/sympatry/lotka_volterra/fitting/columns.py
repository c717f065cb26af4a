"""The columns of abundances, wide or long, and the treatments that divide their rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.study.design import ALL, Design, Key, ordered
from sympatry.tables import Table, match_names, natural_key
from sympatry.tables.accounting import group_codes, is_subdivision
from sympatry.tables.counts import judge_counts, named_as_total
from sympatry.tables.names import listed, quoted, split_names
from sympatry.tables.roles import header_key
from sympatry.tables.totals import check_subtotals

Rows = NDArray[np.intp]

_REPLICATES = (
    *("rep", "repl", "replicates", "series", "run", "unit", "id", "sample", "subject", "host"),
    *("individual", "animal", "mouse", "patient", "pot", "flask", "bottle", "jar", "tube", "vial"),
    *("well", "tank", "cage", "culture", "microcosm", "mesocosm", "chemostat", "reactor"),
)
_MISSING_CODES = (-99, -999, -9999)
_AMOUNTS = ("biomass", "biovolume", "cover", "mass", "weight", "cfu", "od", "value")


@dataclass(frozen=True)
class Abundances:
    """A row of `values` for each sample, NaN where it is missing, and its first table row."""

    species: list[str]
    values: Floats
    rows: Rows


def replicate_columns(table: Table) -> list[str]:
    """The columns that the user, or their headers, say name replicates."""
    if not table.headers_of("replicate"):
        words = {"replicate", *_REPLICATES}
        words |= {word + end for word in words for end in ("id", "no", "nr", "number")}
        table.take([h for h in table.unaccounted() if header_key(h) in words], "replicate")
    return sorted(table.headers_of("replicate"), key=natural_key)


def long_columns(table: Table) -> tuple[str, str] | None:
    """The columns of species and of their abundance, if the table is long."""
    names = table.headers_of("species") or [
        header for header in table.unaccounted() if header != table.row_names
    ]
    if all(map(table.is_numeric, names)) and not table.headers_of("species"):
        return None
    if table.row_names and not table.headers_of("species"):
        # Row names stand for the species of a matrix, but here they name samples.
        table.take([table.row_names], "row name")
    species = table.find("species", required=bool(table.headers_of("abundance")))
    if species is None:
        return None
    value = table.find("abundance", synonyms=_AMOUNTS, required=False)
    numeric = [h for h in table.unaccounted() if table.is_numeric(h)]
    if value is None and len(numeric) > 1 and any(map(_is_mixture, table.levels(species))):
        return None
    return species, value or table.find(
        "abundance", named=numeric[0] if len(numeric) == 1 else None
    )


def _is_mixture(name: str) -> bool:
    return any(mark in name for mark in "+,;/&")


def _amounts(table: Table, header: str) -> Floats:
    values = table.numbers(header, missing=True)
    if len(codes := np.unique(values[values < 0])) == 1 and codes[0] in _MISSING_CODES:
        values = np.where(values < 0, np.nan, values)
        if not any((remark := f"Took {codes[0]:g} for a missing value.") in n for n in table.notes):
            table.note(remark)
    remedy = (
        "Give abundances, not their logarithms, with 0 for an absent species and an empty cell "
        f"for a missing value. If this is no species, use --column {quoted(f'ignore={header}')}."
    )
    table.require(~(values < 0), header, "an abundance cannot be negative", remedy)
    in_range = ~((values > 1e50) | ((values > 0) & (values < 1e-100)))
    table.require(in_range, header, "an abundance must be from 1e-100 to 1e50", "Change the units.")
    return values


def _chosen(species: Iterable[str], known: Sequence[str], table: Table) -> list[str]:
    wanted = split_names([species] if isinstance(species, str) else species, known)
    matched = match_names(known, wanted)
    if unknown := [name for name in wanted if name not in matched.values()]:
        problem = f"there is no species {listed(unknown)} among {listed(known)}"
        raise table.error(None, None, problem, "Check the spelling.")
    return list(matched)


def _totals(table: Table, headers: list[str]) -> list[str]:
    """The columns that are called a total, or that are the sum of the others."""
    named = [h for h in headers if header_key(h).startswith("total") or header_key(h) == "sum"]
    if named or len(headers) < 3:
        return named
    values = np.fmax([table.numbers(h, missing=True) for h in headers], 0)
    largest = int(values.sum(axis=1).argmax())
    agrees = np.allclose(2 * values[largest], values.sum(axis=0), rtol=0.005, atol=0)
    return [headers[largest]] if agrees else []


def wide_abundances(
    table: Table,
    species: Iterable[str] | None,
    places: NDArray[Any] | None,
    instead: str,
    spared: Sequence[str] = (),
) -> Abundances:
    """The columns that the user named, or else all that look like abundances and are not `spared`.

    `instead` says what else can be done with a column that is no species.
    """
    free = table.rest()
    if species is not None:
        headers = _chosen(species, free, table)
    else:
        free = [h for h in free if h in table.unaccounted() and h not in spared]
        free = [h for h in free if table.levels(h)]
        numeric = [h for h in free if table.is_numeric(h) and not is_subdivision(table, h)]
        totals = _totals(table, numeric)
        judged = judge_counts(table, [h for h in numeric if h not in totals], places=places)
        for caution in judged.cautions("--species", f"--column ignore=HEADER{instead}"):
            table.caution(caution)
        table.use(judged.unlike)
        if totals:
            table.note(f"Left out {listed(totals)}, as a total.")
            table.use(totals)
        headers = judged.species
    if not headers:
        remedy = "Give a column for each species, or the columns species and abundance."
        raise table.error(None, None, "no column holds abundances", remedy)
    # In order of name, so that the order of the columns changes no seeded result.
    headers = sorted(headers, key=natural_key)
    table.use(headers)
    table.note(f"Took {listed(headers, 200)} as species.")
    values = np.column_stack([_amounts(table, header) for header in headers])
    if species is None:
        check_subtotals(table, dict(zip(headers, values.T, strict=True)), "--column ignore=HEADER")
    return Abundances(headers, values, np.arange(len(table)))


def long_abundances(
    table: Table, columns: tuple[str, str], species: Iterable[str] | None, keys: Sequence[str]
) -> Abundances:
    """The samples that `keys` tell apart. A species without a row in one is absent from it."""
    name, value = columns
    remedy = (
        "Give each species once in a sample. If a column tells the two apart, name it with "
        f"--column replicate=HEADER or treatment=HEADER; unused are {listed(table.unaccounted())}."
    )
    table.require_unique([*keys, name], remedy=remedy if table.unaccounted() else None)
    every = sorted(set(table.labels(name)), key=natural_key)
    sample = group_codes(table, keys)
    values = np.zeros((sample.max() + 1, len(every)))
    values[sample, pd.Index(every).get_indexer(pd.Index(table.labels(name)))] = _amounts(
        table, value
    )
    if species is None:
        kept = [name for name in every if not named_as_total(name)] or every
        amounts = {name: values[:, every.index(name)] for name in kept}
        check_subtotals(table, amounts, "--species, by listing the others")
    else:
        kept = sorted(_chosen(species, every, table), key=natural_key)
    if len(kept) < len(every):
        table.note(f"Left out the species {listed([s for s in every if s not in kept], 200)}.")
    first = np.unique(sample, return_index=True)[1]
    return Abundances(kept, values[:, [every.index(s) for s in kept]], first)


def refuse_shares(table: Table, found: Abundances) -> None:
    """Relative abundances fit a whole family of matrices equally well."""
    totals = found.values.sum(axis=1)
    totals = totals[totals > 0]
    if len(found.species) < 2 or len(totals) < 3:
        return
    usual = float(np.median(totals))
    whole = next((w for w in (1, 100) if (np.abs(totals / w - 1) < 0.021).mean() >= 0.95), None)
    if whole or np.ptp(totals) < 1e-9 * usual:
        problem = (
            f"every sample sums to {whole or usual:g}, so these are relative abundances, and they "
            "do not determine how species interact"
        )
        remedy = "Multiply each by its sample's total count, biomass or density."
        raise table.error(None, None, problem, remedy)
    if any(0.75 * w < totals.min() and 0.95 * w < totals.max() < 1.001 * w for w in (1, 100)):
        table.caution(
            f"Samples sum to between {totals.min():.3g} and {totals.max():.3g}. If these are "
            "relative abundances, the fit means nothing: they do not determine the interactions."
        )


def by_treatment(
    table: Table, design: Design, named: Mapping[str, str], found: Abundances
) -> dict[Key, Rows]:
    """The samples of each treatment. Treatments that are mixtures of species are not kept apart."""
    if "treatment" not in design.keys:
        return {ALL: np.arange(len(found.rows))}
    labels = design.keys["treatment"][found.rows].astype(str)
    groups = {key: np.flatnonzero(labels == str(key)) for key in ordered(labels)}
    grown = np.array([(found.values[rows] > 0).any(axis=0) for rows in groups.values()])
    partial = (grown != grown.any(axis=0)).any(axis=1)
    # Only together do monocultures and mixtures show what one species does to another.
    if "treatment" in named or partial.mean() < 0.5 or len(np.unique(grown, axis=0)) < 3:
        return groups
    headers = design.columns("treatment")
    text = (
        f"The treatments in {listed(headers)} differ in their species, so they were taken for "
        "mixtures and fitted together."
    )
    if len(np.unique(grown, axis=0)) == len(groups):
        table.note(text)
    else:
        table.caution(
            f"{text} Some have the same species. If those differ in their conditions, give the "
            "conditions a column of their own, and name it with --column treatment=HEADER."
        )
    return {ALL: np.arange(len(found.rows))}


def refuse_too_many(count: int, most: int, what: str) -> None:
    """Refuses a fit that would be both slow and undetermined."""
    if count > most:
        raise InputError(
            f"{count:,} species have {count**2:,} interactions, and the limit for {what} is {most} "
            "species. Choose the common ones with --species, or merge species into groups."
        )
