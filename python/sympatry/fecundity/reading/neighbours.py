"""Tables with a column of counts for each neighbour species."""

from collections.abc import Sequence

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.errors import HEADER, InputError, Remedy, as_column
from sympatry.fecundity.reading import headers as naming
from sympatry.fecundity.reading.judging import JointTables, is_factor
from sympatry.fecundity.reading.sheet import Names, read_counts
from sympatry.tables import Table
from sympatry.tables.names import explained, listed, quoted, split_names

# A remedy spells out no longer a list of neighbours than this.
_MOST_SPELT_OUT = 8


def names_own(table: Table) -> bool:
    """Whether a column counts the focal's own species, by the user's word or by its header."""
    return bool(table.headers_of("own")) or any(map(naming.means_own, naming.candidates(table)))


def read_neighbours(
    table: Table, species: Names, usable: Flags, together: JointTables, chosen: Sequence[str] | None
) -> dict[str, Floats]:
    """The counts in the `chosen` columns, or else in those that look like counts, by species."""
    focals = together.focals
    named = {h: name for h, name in together.named.items() if h in table.rest()}
    headers = _guess(table, together) if chosen is None else _chosen(table, chosen, together)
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
        lacking = [name for name in focals if name not in {*counts, *together.named.values()}]
        if lacking and not others and len(focals) > 1:
            table.caution(
                f"Only {quoted(own)} counts {listed(lacking)}, so nothing shows the effect on "
                "other species. Give each species a column of its own."
            )
        _share_out(table, own, columns[own], species, counts)
    if others:
        other = np.where(species == focals[0], focals[1], focals[0]).astype(object)
        _share_out(table, others, columns[others], other, counts)
    if chosen is None:
        _doubt(table, together, roles)
    for name, header in _by_name(table, headers, named).items():
        table.show([header], "neighbour" if name == header else f"neighbour, {name}")
    return counts


def _chosen(table: Table, chosen: Sequence[str], together: JointTables) -> list[str]:
    if isinstance(chosen, str):
        raise InputError(f"neighbours must be a list of headers, such as [{chosen!r}].")
    rest = table.rest() + table.headers_of("own")
    elsewhere = {h for other in together.tables for h in other.headers} - set(table.headers)
    headers = list(dict.fromkeys(split_names(chosen, {*rest, *elsewhere})))
    headers = [header for header in headers if header not in elsewhere]
    if unknown := [header for header in headers if header not in rest]:
        raise InputError(
            f"{table.name} has no column {listed(unknown)} to take as a neighbour. "
            f"Choose among {listed(rest, 40)}."
        )
    return headers


def _guess(table: Table, together: JointTables) -> list[str]:
    """The table's columns that look like counts. The others are left out, with the reason."""
    verdict, rest = together.verdict, table.rest()
    if unlike := [header for header in verdict.unlike if header in rest]:
        table.caution(
            f"Left out, as unlike the counts of a species: {explained(verdict.unlike)}. "
            f"{_other_uses(list(verdict.unlike))} If one is a species, list the neighbours with "
            f"{_choice([*verdict.counts, *verdict.unlike])}."
        )
        table.leave_out(unlike)
    totals = [header for header in verdict.totals if header in rest]
    leave_out(table, totals, "a total of the neighbours")
    return [header for header in rest if header in verdict.counts]


def _choice(headers: list[str]) -> Remedy:
    return Remedy(neighbours=headers if len(headers) <= _MOST_SPELT_OUT else ...)


def _other_uses(headers: list[str]) -> str:
    header = headers[0] if len(headers) == 1 else HEADER
    ignored = ",".join(headers) if len(headers) <= _MOST_SPELT_OUT else HEADER
    return (
        f"For what is no species, use {as_column('ignore', ignored)}, or "
        f"{Remedy(covariates=[header])} for a gradient, or {as_column('treatment', header)} for "
        "groups."
    )


def is_measure(table: Table, header: str) -> bool:
    """Whether a column measures each plant, as its fruits or its height do."""
    known = naming.is_measure(header) and table.is_numeric(header)
    return known and not is_factor(table.readable(header))


def leave_out(table: Table, headers: list[str], reason: str) -> None:
    """Accounts for columns that need no caution."""
    if headers:
        table.note(f"Left out {listed(headers, 200)}, as {reason}.")
        table.leave_out(headers)


def _own_column(
    table: Table, headers: list[str], named: dict[str, str], species: Names, *, by_values: bool
) -> str | None:
    """The column that counts each focal plant's own species, by its header or by its values."""
    spare = [header for header in headers if header not in named]
    if found := table.headers_of("own") or list(filter(naming.means_own, spare)):
        if len(found) > 1:
            problem = f"the columns {listed(found)} could each count the focal's own species"
            choice = Remedy(columns={"own": found[0], "ignore": ",".join(found[1:])})
            remedy = f"Choose one and leave out the rest, as with {choice}."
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
        f"the focal plant's own species. Confirm that with {as_column('own', spare[0])}. If it is "
        f"another species, list the neighbours with {_choice(headers)}. {_other_uses(spare)}"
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
            f"Correct one, or leave this column out with {as_column('ignore', header)}.",
        )
        counts[name] = np.where(rows, column, before)


def _doubt(table: Table, together: JointTables, taken: list[str]) -> None:
    """Names the neighbours that were guessed, in the same words for each table that has any."""
    verdict = together.verdict
    guessed = {h: why for h, why in verdict.guessed.items() if h not in taken}
    guessed = {h: why for h, why in guessed.items() if not naming.means_own(h)}
    if set(guessed).isdisjoint(table.headers):
        return
    suspects = {header: why for header, why in guessed.items() if why}
    doubted = list(suspects or guessed)
    own = "" if taken else f" If one counts the focal's own species, use {as_column('own')}."
    table.caution(
        f"Taken for neighbour species, though never a focal one: {explained(suspects | guessed)}. "
        f"Confirm that by listing the neighbours with {_choice(verdict.counts)}. "
        f"{_other_uses(doubted if len(doubted) == 1 else [HEADER])}{own}"
    )
