"""What a fit of interactions asks of its abundances, and the treatments that divide them."""

from collections.abc import Iterable, Mapping

import numpy as np

from sympatry.errors import InputError, Remedy, as_column
from sympatry.study.abundances import Abundances, Choices, Rows, as_names
from sympatry.study.design import ALL, Key, ordered, read_design
from sympatry.tables import Source, Table, check_roles, read_table
from sympatry.tables.names import listed

_ROLES = ("time", "replicate", "treatment", "site", "block", "plot", "species", "abundance")


def opened(
    source: Source, species: Iterable[str] | None, columns: Mapping[str, str] | None
) -> tuple[Table, Choices]:
    """The table, with the columns that the user chose taken."""
    choices = Choices(check_roles(columns, _ROLES), as_names(species) or None)
    table = read_table(source, what="the table of abundances")
    table.claim(choices.columns)
    return table, choices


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


def by_treatment(table: Table, choices: Choices, found: Abundances) -> dict[Key, Rows]:
    """The samples of each treatment. Treatments that are mixtures of species are not kept apart."""
    design = read_design(table, ["treatment"])
    if "treatment" not in design.keys:
        return {ALL: np.arange(len(found.rows))}
    labels = design.keys["treatment"][found.rows].astype(str)
    groups = {key: np.flatnonzero(labels == str(key)) for key in ordered(labels)}
    grown = np.array([(found.values[rows] > 0).any(axis=0) for rows in groups.values()])
    partial = (grown != grown.any(axis=0)).any(axis=1)
    # Only together do monocultures and mixtures show what one species does to another.
    if "treatment" in choices.columns or partial.mean() < 0.5 or len(np.unique(grown, axis=0)) < 3:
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
