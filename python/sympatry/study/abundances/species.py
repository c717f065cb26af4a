"""Which columns of a wide table, or which names in a long one, are species."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from sympatry._checks import Floats
from sympatry.errors import Remedy, as_column
from sympatry.study.abundances.purpose import Choices
from sympatry.study.abundances.units import names_places
from sympatry.study.abundances.values import blanks_among, names_logarithm, unlogged
from sympatry.tables import Table, match_names, natural_key
from sympatry.tables.cells import Codes
from sympatry.tables.counts import judge_values, means_something_else, named_as_total
from sympatry.tables.names import listed, quoted, split_names
from sympatry.tables.roles import IGNORE, header_key
from sympatry.tables.totals import choosing, without_totals

_OF_SURVEYS = re.compile(r"^(?:id|lat|lon)|ing$|effort|area|trap|observer|note|comment")
_AMOUNT = re.compile(r"[<>~$€£]?\d[\d.,]*(\D{0,12})")


def may_be_species(table: Table, header: str) -> bool:
    """Whether a column holds numbers, under a header that means nothing else."""
    meant = means_something_else(header) or names_places(header) or named_as_total(header)
    return not meant and table.is_numeric(header)


def _wanted(table: Table, names: Sequence[str], choices: Choices) -> list[str]:
    """Those of `names` that the user's `species` and `exclude` let through."""
    known = {*names, *table.headers_of(IGNORE)}
    dropped = split_names(choices.exclude, known)
    if unknown := [name for name in dropped if name not in known]:
        table.caution(f"There is no {listed(unknown)} to exclude.")
    if choices.species is None:
        return [name for name in names if name not in dropped]
    asked = [name for name in split_names(choices.species, known) if name not in dropped]
    matched = match_names(names, asked)
    if unknown := [name for name in asked if name not in matched.values()]:
        problem = f"there is no species {listed(unknown)} among {listed(names)}"
        raise table.error(None, None, problem, "Spell each as the table does.")
    return list(matched)


def long_species(table: Table, names: Sequence[str], choices: Choices) -> list[str]:
    """The `names` in a long table that the user chose, or else all but those of totals."""
    kept = _wanted(table, names, choices)
    if choices.species is None:
        kept = [name for name in kept if not named_as_total(name)] or kept
    if left_out := sorted(set(names).difference(kept), key=natural_key):
        table.note(f"Left out the rows of {listed(left_out, 200)}.")
    return kept


def wide_species(
    table: Table, choices: Choices, places: Codes, spared: Collection[str]
) -> list[str]:
    """The columns that the user named, or else all that look like species and are not `spared`."""
    unaccounted = set(table.unaccounted())
    free = [h for h in table.rest() if h in unaccounted and h not in spared]
    if choices.species is not None:
        species = _wanted(table, [*table.rest(), *table.headers_of("total")], choices)
        others = [h for h in free if h not in species and table.is_single(h)]
        table.take(filter(named_as_total, others), "total")
        table.take([h for h in others if table.is_numeric(h) and not named_as_total(h)], IGNORE)
        return species
    free = list(filter(table.levels, _wanted(table, free, choices)))
    numeric = [header for header in free if may_be_species(table, header)]
    # With nothing beside it, a column such as `count` holds the one species.
    numeric = numeric or [h for h in free if named_as_total(h) and table.is_numeric(h)]
    table.take([h for h in filter(named_as_total, free) if h not in numeric], "total")
    for header in free:
        if not table.is_numeric(header) and _holds_some_counts(table, header):
            table.numbers(header, missing=True)  # raises, naming the first cell that is not a count
    # A temperature or a dose that goes with the place may be a treatment, and is left to `account`.
    named = [h for h in free if means_something_else(h)]
    passed = [
        h for h in named if _OF_SURVEYS.search(header_key(h)) or table.varies_within(h, places)
    ]
    if passed:
        table.note(f"Left out {listed(passed, 200)}: not counts of a species.")
    table.leave_out([*passed, *numeric])
    if all(names_logarithm(table, header) for header in numeric):
        return numeric
    columns = {header: unlogged(table, header, table.readable(header)) for header in numeric}
    return species_among(table, columns, places)


def _holds_some_counts(table: Table, header: str) -> bool:
    """Whether a column of text is a species that must not be lost: 3 among "P"s, or "12 g"."""
    if means_something_else(header) or named_as_total(header):
        return False
    matches = [_AMOUNT.fullmatch(cell) for cell in table.levels(header)]
    units = {match[1] if match else None for match in matches}
    return "" in units or (len(matches) > 5 and len(units) == 1 and None not in units)


def leave_out_blanks(
    table: Table, columns: Mapping[str, Floats], asked: Collection[str]
) -> list[str]:
    """The names, unless `asked` for, that are readings of the medium alone, with a caution."""
    blanks = [name for name in blanks_among(columns) if name not in asked]
    for name in blanks:
        remedy = "If it is not subtracted from the species yet, do that first."
        if name in table.headers:
            table.take([name], "left out")
            remedy = (
                f"Subtract it from the species with {as_column('blank', name)}, or say that this "
                f"is done already with {as_column(IGNORE, name)}."
            )
        table.caution(
            f"Left out {quoted(name)}, which seems to be a blank and may need subtracting: "
            f"readings that include it understate every rate of growth. {remedy}",
            serious=True,
        )
    return blanks


def species_among(table: Table, columns: Mapping[str, Floats], places: Codes) -> list[str]:
    """The names whose values are those of a species, and not of effort, weather or a total."""
    judged = judge_values(columns, places)

    def to_drop(names: Collection[str]) -> Remedy:
        if table.headers_of("species"):
            return choosing([name for name in judged.species if name not in names])
        return as_column(IGNORE, ",".join(names)) if len(names) <= 12 else as_column(IGNORE)

    # In a long table a name such as LAT may well be a species' code, so it needs a caution.
    unlike = dict.fromkeys(judged.named, "its name means something else") | judged.unlike
    remedies = str(choosing(columns)), str(to_drop(judged.suspects))
    for caution in replace(judged, unlike=unlike).cautions(*remedies):
        table.caution(caution)
    return without_totals(table, {name: columns[name] for name in judged.species}, to_drop)
