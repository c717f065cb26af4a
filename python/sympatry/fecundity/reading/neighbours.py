"""Tables with a column of counts for each neighbour species."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import some
from sympatry.errors import InputError
from sympatry.fecundity.reading import headers as naming
from sympatry.fecundity.reading.sheet import CHOOSE_NEIGHBOURS, Names, read_counts
from sympatry.tables import Table
from sympatry.tables.counts import judge_counts
from sympatry.tables.names import listed, quoted, split_names
from sympatry.tables.roles import quantity_key

# Field sheets keep these beside the counts. The first sort the plants; the others measure them.
_LABELS = frozenset(
    """id no number index row obs observation plant plantid individual ind tag sample rep replicate
    subplot quadrat block transect site location plot pot treatment year season month day date time
    density note notes comment comments observer""".split()  # noqa: SIM905
)
_MEASURES = frozenset(
    """x y lat latitude lon long longitude fruit fruits flower flowers seed seeds fitness fecundity
    biomass mass weight height size total sum neighbours neighbors totalneighbours totalneighbors
    richness""".split()  # noqa: SIM905
)
_OTHER_USES = (
    "--covariate HEADER for a gradient, --column treatment=HEADER for groups, or --column "
    "ignore=HEADER"
)


def candidates(table: Table) -> list[str]:
    """The columns of numbers that have no role yet, and no header that rules out a count."""
    free = set(table.unaccounted())
    return [
        header
        for header in table.rest()
        if header in free
        and quantity_key(header) not in _LABELS | _MEASURES
        and table.is_numeric(header)
        and table.levels(header)
    ]


def columns_of_species(table: Table, focals: list[str]) -> dict[str, str]:
    """The headers that name a species, each with that species."""
    rest = table.rest()
    return naming.species_named(rest, focals) or naming.species_within(
        [header for header in rest if table.is_numeric(header)], focals
    )


def names_own(table: Table) -> bool:
    """Whether a column counts the focal's own species, by the user's word or by its header."""
    return bool(table.headers_of("own")) or any(map(naming.means_own, candidates(table)))


def read_neighbours(
    table: Table,
    species: Names,
    usable: Flags,
    *,
    focals: list[str],
    chosen: Sequence[str] | None,
    plots: NDArray[np.generic] | None,
) -> dict[str, Floats]:
    """The counts in the `chosen` columns, or else in those that look like counts, by species."""
    named = columns_of_species(table, focals)
    headers, doubts = (
        _guess(table, named, usable, plots) if chosen is None else (_chosen(table, chosen), {})
    )
    own = _own_column(table, headers, named, species, by_values=chosen is None)
    others = _other_species_column(table, headers, named, focals)
    headers = [header for header in headers if header not in (own, others)]
    roles = list(filter(None, [own, others]))
    if not headers and not roles:
        return {}
    needed = np.repeat(usable[:, None], len(headers) + len(roles), axis=1)
    if own:
        for at, header in enumerate(headers):
            # Beside a column for its own kind, a plant's own named column is often left blank.
            blank = np.isnan(table.numbers(header, missing=True))
            needed[:, at] &= ~(blank & (species == named.get(header)))
    columns = dict(zip(headers + roles, read_counts(table, headers + roles, needed).T, strict=True))
    counts = {name: columns[header] for name, header in _by_name(table, headers, named).items()}
    if own:
        if not others and len(focals) > 1 and (lacking := sorted(set(species) - set(counts))):
            table.caution(
                f"Only {quoted(own)} counts {listed(lacking)}, so nothing shows the effect on "
                "other species. Give each species a column of its own."
            )
        _share_out(table, own, columns[own], species, counts)
    if others:
        other = np.where(species == focals[0], focals[1], focals[0]).astype(object)
        _share_out(table, others, columns[others], other, counts)
    if chosen is None:
        _doubt(table, [header for header in headers if header not in named], doubts)
    return counts


def _chosen(table: Table, chosen: Sequence[str]) -> list[str]:
    if isinstance(chosen, str):
        raise InputError(f"neighbours must be a list of headers, such as [{chosen!r}].")
    rest = table.rest() + table.headers_of("own")
    headers = list(dict.fromkeys(split_names(chosen, rest)))
    if unknown := [header for header in headers if header not in rest]:
        raise InputError(
            f"{table.name} has no column {listed(unknown)} to take as a neighbour. "
            f"Choose among {listed(rest, 40)}."
        )
    return headers


def _guess(
    table: Table, named: dict[str, str], usable: Flags, plots: NDArray[np.generic] | None
) -> tuple[list[str], dict[str, str]]:
    """The columns that look like counts, and the reasons to doubt some of them."""
    judged = judge_counts(table, list(dict.fromkeys([*named, *candidates(table)])), places=plots)
    # A few negative counts are codes for "missing", to be refused. Many are a code for groups.
    signed = [h for h in judged.species if (table.numbers(h, missing=True) < 0).mean() > 0.25]
    unlike = judged.unlike | dict.fromkeys(signed, "it has negative values")
    if unlike := {h: why for h, why in unlike.items() if h not in named}:
        table.caution(
            f"Left out, as unlike the counts of a species: {_explained(unlike)}. If one is a "
            f"species, list the neighbours with {CHOOSE_NEIGHBOURS}; otherwise use {_OTHER_USES}."
        )
        table.use(unlike)
    headers = [h for h in table.rest() if h in named or (h in judged.species and h not in unlike)]
    values = {h: np.nan_to_num(table.numbers(h, missing=True)[usable]) for h in headers}
    whole = sum(values.values())
    # Of two columns that are equal, neither is more the total than the other.
    several = sum(bool(column.any()) for column in values.values()) > 2

    def is_total(header: str) -> bool:
        if naming.means_others(header):
            return bool(named)
        return several and not naming.means_own(header) and np.allclose(2 * values[header], whole)

    totals = [header for header in headers if header not in named and is_total(header)]
    leave_out(table, totals, "a total of the neighbours")
    doubts = {h: "it has few values, as a treatment has" for h in headers if _is_factor(table, h)}
    return [header for header in headers if header not in totals], doubts | judged.suspects


def _is_factor(table: Table, header: str) -> bool:
    """Whether a column has a few values, each about as often, as a designed experiment has."""
    times = np.bincount(table.codes(header))
    return bool(len(times) <= 4 and len(table) >= 16 and times.min() >= 0.8 * times.max())


def is_measure(table: Table, header: str) -> bool:
    """Whether a column measures each plant, as its fruits or its height do."""
    known = quantity_key(header) in _MEASURES
    return known and table.is_numeric(header) and not _is_factor(table, header)


def leave_out(table: Table, headers: list[str], reason: str) -> None:
    """Accounts for columns that need no caution."""
    if headers:
        table.note(f"Left out {listed(headers, 200)}, as {reason}.")
        table.use(headers)


def _own_column(
    table: Table, headers: list[str], named: dict[str, str], species: Names, *, by_values: bool
) -> str | None:
    """The column that counts each focal plant's own species, by its header or by its values."""
    spare = [header for header in headers if header not in named]
    if found := table.headers_of("own") or list(filter(naming.means_own, spare)):
        if len(found) > 1:
            problem = f"the columns {listed(found)} could each count the focal's own species"
            remedy = "Choose one with --column own=HEADER, and leave out the rest with ignore=."
            raise table.error(None, None, problem, remedy)
        table.take(found, "own")
        return found[0]

    def beside(header: str) -> set[str]:
        return set(species[table.numbers(header, missing=True) > 0])

    # No species is ever in its own column, and one other column is filled for them all.
    kinds = set(species)
    ours = [header for header in headers if named.get(header) in kinds]
    if not by_values or len(ours) < 2 or any(named[header] in beside(header) for header in ours):
        return None
    if len(spare) != 1 or beside(spare[0]) != kinds:
        return None
    table.take(spare, "own")
    table.caution(
        f"No species is ever counted in its own column, so {quoted(spare[0])} was taken to count "
        "the focal plant's own species. Confirm that with --column own=HEADER. If it is another "
        f"species, list the neighbours with {CHOOSE_NEIGHBOURS}. Otherwise use {_OTHER_USES}."
    )
    return spare[0]


def _other_species_column(
    table: Table, headers: list[str], named: dict[str, str], focals: list[str]
) -> str | None:
    """The column that counts "the other species", where there is just one other."""
    found = [header for header in headers if header not in named and naming.means_others(header)]
    if len(found) == 1 and len(focals) == 2 and not named:
        table.caution(
            f"The column {quoted(found[0])} was taken to count the other of {listed(focals)}. If "
            "it counts further species too, give each a column."
        )
        return found[0]
    return None


def _by_name(table: Table, headers: list[str], named: dict[str, str]) -> dict[str, str]:
    by_name: dict[str, str] = {}
    for header in headers:
        name = named.get(header, header)
        if by_name.setdefault(name, header) != header:
            problem = f"the columns {listed([by_name[name], header])} both count {quoted(name)}"
            raise table.error(None, None, problem, "Add them up, or rename one.")
    return by_name


def _share_out(
    table: Table, header: str, column: Floats, whose: Names, counts: dict[str, Floats]
) -> None:
    """Puts each row's count in the column of the species that it counts there."""
    for name in dict.fromkeys(whose):
        rows, before = whose == name, counts.get(name, np.zeros(len(column)))
        table.require(
            ~rows | (before == 0) | (before == column),
            header,
            f"this count of {quoted(name)} differs from that in its own column",
            "Correct one, or leave this column out with --column ignore=HEADER.",
        )
        counts[name] = np.where(rows, column, before)


def _doubt(table: Table, guessed: list[str], reasons: dict[str, str]) -> None:
    if not guessed:
        return
    suspects = {header: reasons[header] for header in guessed if header in reasons}
    rest = [header for header in guessed if header not in suspects]
    names = ", ".join(filter(None, [_explained(suspects), listed(rest, len(rest))]))
    table.caution(
        f"Taken for neighbour species, though never a focal one: {names}. If a column holds "
        f"something else, use {_OTHER_USES}; --column own=HEADER if it counts the focal's own "
        f"species. Or name the neighbour columns with {CHOOSE_NEIGHBOURS}."
    )


def _explained(reasons: dict[str, str]) -> str:
    return some((f"{quoted(header)} ({why})" for header, why in reasons.items()), len(reasons))
