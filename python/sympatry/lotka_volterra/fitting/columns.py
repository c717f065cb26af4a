"""What a fit of interactions asks of its abundances, and the treatments that divide them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.errors import HEADER, InputError, Remedy, as_column
from sympatry.study.abundances import Abundances, Choices, Rows, as_names
from sympatry.study.design import ALL, WITHIN, Key, ordered, read_design
from sympatry.tables import Source, Table, check_roles, read_table
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import header_key
from sympatry.tables.totals import choosing

_ROLES = (
    "time",
    "replicate",
    "treatment",
    "site",
    "block",
    "plot",
    "species",
    "abundance",
    "total",
    "blank",
    "sown",
)
_ALONE = re.compile(
    r"(?i)(?:.*[\W_])?(?:mono(?:[ -]?cultures?)?|alone|single|solo|pure)(?:[\W_\d].*)?"
)
# Far more species than any fit takes, since those that are seldom found are left out later.
MOST_READ = 1000
_MOST_RANKS = 8


def opened(
    source: Source, species: Iterable[str] | None, columns: Mapping[str, str] | None
) -> tuple[Table, Choices]:
    """The table, with the columns that the user chose taken."""
    choices = Choices(check_roles(columns, _ROLES), as_names(species) or None)
    table = read_table(source, what="the table of abundances")
    table.claim(choices.columns)
    return table, choices


def absolute(table: Table, found: Abundances) -> Abundances:
    """The abundances, multiplied up if they are shares of a column of totals."""
    headers, whole = table.headers_of("total"), _whole(found.totals)
    if len(headers) == 1 and (whole or table.is_chosen(headers[0])):
        totals = table.numbers(headers[0], missing=True)[found.rows]
        if not np.allclose(totals, found.totals, rtol=0.01, equal_nan=True):
            table.require(
                ~(table.numbers(headers[0], missing=True) < 0),
                headers[0],
                "a total cannot be negative",
                "Leave it empty if it is missing.",
            )
            # Shares of 1 may leave a part out; read counts are shares of their own sum.
            whole = whole or (1 if np.nanmax(found.totals) <= 1.001 else None)
            scale = totals / (whole or np.where(found.totals == 0, np.inf, found.totals))
            table.note(f"Multiplied the abundances, as shares, by {quoted(headers[0])}.")
            return replace(found, values=found.values * scale[:, None], totals=totals)
    _refuse_shares(table, found)
    return found


def _whole(totals: Floats) -> int | None:
    """1 or 100, if nearly every sample sums to that, or to that at each of several ranks."""
    known = totals[totals > 0]
    for whole in (1, 100) if len(known) >= 3 else ():
        ranks = np.clip(np.round(np.median(known) / whole), 1, _MOST_RANKS)
        rounding = 0.021 if ranks == 1 else 0.002
        if (np.abs(known / whole - ranks) < rounding).mean() >= 0.95:
            return whole
    return None


def _refuse_shares(table: Table, found: Abundances) -> None:
    """Relative abundances fit a whole family of matrices equally well."""
    sums = found.values.sum(axis=1)
    totals = sums[sums > 0]
    if len(found.species) < 2 or len(totals) < 3:
        return
    # Taxa at several ranks, as in Firmicutes|Blautia, add up to the whole at each rank.
    ranks = np.array([len(re.split("[|;]", name)) for name in found.species])
    parts = [ranks == rank for rank in np.unique(ranks) if (ranks == rank).sum() > 1]
    wholes = [_whole(sums), *(_whole(found.values[:, part].sum(axis=1)) for part in parts)]
    total = HEADER
    if not any(wholes) and len(found.species) > 2:
        # One column may be the total, of which the others are shares.
        columns = zip(found.species, found.values.T, strict=True)
        total = next((name for name, x in columns if _whole(sums - x) and table.has(name)), HEADER)
    if any(wholes) or total != HEADER or np.ptp(totals) < 1e-4 * totals.max():
        problem = (
            "every sample has the same sum, so these are relative abundances, and they do not "
            "determine how species interact"
        )
        remedy = (
            "Give each sample's total count, biomass or density in a column, and name it with "
            f"{as_column('total', total)}."
        )
        if len(parts) > 1:
            finest = list(compress(found.species, parts[-1]))
            remedy += f" Keep the taxa of one rank too, with {choosing(finest)}."
        raise table.error(None, None, problem, remedy)
    if _whole(found.totals):
        table.caution(
            "With the species that were left out, every sample has the same sum. So these are "
            "relative abundances, and the fit means nothing: they do not determine interactions.",
            serious=True,
        )
    elif any(0.75 * w < totals.min() and 0.95 * w < totals.max() < 1.001 * w for w in (1, 100)):
        table.caution(
            f"Samples sum to between {totals.min():.3g} and {totals.max():.3g}. If these are "
            "relative abundances, the fit means nothing: they do not determine the interactions."
        )


def apart_monocultures(
    table: Table, keys: Sequence[str], found: Abundances
) -> tuple[Abundances, NDArray[np.str_]]:
    """The samples, with those called monocultures divided among their species.

    Also gives what to add to the name of each sample: its species if it was divided, or nothing.
    """
    mixed = (found.values > 0).sum(axis=1) > 1
    divided = np.zeros(len(found.rows), bool)
    for header in keys:
        called = list(filter(_ALONE.fullmatch, table.levels(header)))
        if header_key(header) in ("richness", "diversity"):
            called = ["1"]
        rows = np.isin(table.labels(header)[found.rows], called)
        if (rows & mixed).any():
            divided |= rows
            table.caution(
                f"The rows with {listed(called)} in the column {quoted(header)} hold several "
                "species, so each species was taken as grown alone. If they grew together, give "
                "those rows another name."
            )
    grown = np.flatnonzero((found.values[divided] > 0).any(axis=0))
    samples = np.concatenate([np.flatnonzero(~divided), *[np.flatnonzero(divided)] * len(grown)])
    own = np.repeat([-1, *grown], [(~divided).sum(), *[divided.sum()] * len(grown)])
    is_kept = (own[:, None] < 0) | (own[:, None] == np.arange(len(found.species)))
    values = np.where(is_kept, found.values[samples], 0)
    endings = np.array([*(WITHIN + name for name in found.species), ""])[own]
    return Abundances(found.species, values, values.sum(axis=1), found.rows[samples]), endings


def by_treatment(
    table: Table, choices: Choices, found: Abundances, alone: NDArray[np.str_]
) -> dict[Key, Rows]:
    """The samples of each treatment. Treatments that are mixtures of species are not kept apart."""
    design = read_design(table, ["treatment"])
    if "treatment" not in design.keys:
        return {ALL: np.arange(len(found.rows))}
    labels = design.keys["treatment"][found.rows].astype(str)
    groups = {key: np.flatnonzero(labels == str(key)) for key in ordered(labels)}
    grown = pd.DataFrame(found.values > 0).groupby([labels, alone]).any().to_numpy()
    partial = (grown != grown.any(axis=0)).any(axis=1)
    # Only together do monocultures and mixtures show what one species does to another.
    if "treatment" in choices.columns or partial.mean() < 0.5 or len(np.unique(grown, axis=0)) < 3:
        return groups
    headers = design.columns("treatment")
    text = (
        f"The treatments in {listed(headers)} differ in their species, so they were taken for "
        "mixtures and fitted together."
    )
    if len(np.unique(grown, axis=0)) == len(grown):
        table.note(text)
    else:
        table.caution(
            f"{text} Some have the same species. If those differ in their conditions, give the "
            f"conditions a column of their own, and name it with {as_column('treatment')}."
        )
    return {ALL: np.arange(len(found.rows))}


def refuse_too_many(count: int, most: int, what: str) -> None:
    """Refuses a fit that would be both slow and undetermined."""
    if count > most:
        raise InputError(
            f"{count:,} species have {count**2:,} interactions, and the limit for {what} is {most} "
            f"species. Choose the common ones with {Remedy(species=...)}, or merge "
            "species into groups."
        )
