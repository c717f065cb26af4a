"""Tables whose seeds are the total of a plot or pot, where the plants are their own neighbours."""

import re
from collections.abc import Mapping

import numpy as np

from sympatry._checks import Floats
from sympatry.errors import as_column
from sympatry.fecundity.reading.neighbours import leave_out
from sympatry.fecundity.reading.sheet import Names, Sheet, read_counts, read_seeds
from sympatry.tables import Table
from sympatry.tables.accounting import is_subdivision
from sympatry.tables.names import quoted
from sympatry.tables.roles import header_key

_GAP = r"[\W_]*"
_SEEDS = rf"(?:(?:n|no|num){_GAP})?seeds?"
_SOWN = (
    rf"(?:{_SEEDS}{_GAP})?(?:in|sown|sowed|seeded|added|planted|input|initial|start)"
    rf"|(?:sown|initial){_GAP}(?:seeds?|density)"
)
_PLANTS = rf"(?:(?:n|no|num|number)(?:{_GAP}of)?{_GAP})?(?:plants|stems?|individuals|adults)"
_FOCALS = rf"(?:n|no|num|number)(?:{_GAP}of)?{_GAP}focals?(?:{_GAP}plants)?|focal{_GAP}{_PLANTS}"
_HARVESTED = (
    rf"(?:{_SEEDS}{_GAP})?(?:out|harvested|harvest|produced|output|final|end)"
    rf"|(?:harvested|final|total){_GAP}seeds?|{_SEEDS}"
)


def take_plants(table: Table, *, sure: bool) -> str | None:
    """Takes the column that says how many plants set a row's seeds.

    Args:
        table: The table.
        sure: Whether its header must be one that could not count neighbours instead.
    """
    pattern = f"{_SOWN}|{_FOCALS}" if sure else _PLANTS
    found = [h for h in table.rest() if re.fullmatch(pattern, h, re.I) and table.is_numeric(h)]
    if table.headers_of("plants") or not found:
        return next(iter(table.headers_of("plants")), None)
    table.refuse_several(found, "plants", "say how many plants set the seeds")
    table.take(found, "plants")
    if not sure:
        table.caution(
            f"Each row's seeds were taken for the total of as many plants as {quoted(found[0])} "
            f"gives. Confirm that with {as_column('plants', found[0])}, or say that they are one "
            f"plant's with {as_column('ignore', found[0])}."
        )
    return found[0]


def read_plants(table: Table, header: str | None) -> Floats:
    """How many plants set each row's seeds; NaN where that is not given."""
    if header is None:
        return np.ones(len(table))
    plants = table.numbers(header, missing=True)
    table.require(~(plants < 0), header, "the number of plants is negative", "Correct it.")
    if re.fullmatch(_SOWN, header, re.I):
        _per_seed_sown(table)
    return plants


def _per_seed_sown(table: Table) -> None:
    table.caution(
        "λ is per seed sown, so it already includes germination. Give later analyses no traits, "
        "or a germination of 1."
    )


def count_companions(
    table: Table, species: Names, plants: Floats, design: list[str], *, needed: bool
) -> dict[str, Floats]:
    """Where each species in a pot has a row: the plants of each species in each row's pot.

    Empty if the table is not of that kind, unless the counts are `needed` for want of others.
    """
    labels = table.headers_of("pot") or [
        header
        for header in table.unaccounted()
        if table.is_single(header)
        and len(table.levels(header)) < len(table)
        and (is_subdivision(table, header) or header_key(header).startswith(("pot", "tray")))
    ]
    names, kind = np.unique(species, return_inverse=True)
    pot = np.arange(len(table)) if len(names) == 1 else table.groups([*design, *labels])
    once = np.bincount(pot * len(names) + kind)[pot * len(names) + kind] == 1
    if not (needed or table.headers_of("pot") or (once.all() and np.bincount(pot).max() > 1)):
        return {}
    header = table.headers_of("plants")[0]
    table.require(
        once,
        header,
        "there are no columns of neighbour counts, and the rows of one pot cannot be told from "
        "those of another",
        f"Name the column that the species of one pot share with {as_column('pot')}.",
    )
    remedy = "Write 0 if there were none, or delete the rows of that pot."
    table.require(~np.isnan(plants), header, "the number of plants is missing", remedy)
    table.take(labels, "pot")
    table.note(f"The neighbours are the plants that {quoted(header)} counts in the same pot.")
    grown = np.zeros((len(names), pot.max() + 1))
    grown[kind, pot] = plants
    return dict(zip(names, grown[:, pot], strict=True))


def paired_columns(table: Table, words: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """The `plants` and the `seeds` column of each species, as in `ERseedin` and `ERseedout`.

    Args:
        table: The table.
        words: For either role, the part that its headers share, if the user gave it.
    """
    patterns = {role: re.escape(word) for role, word in words.items()}
    seeds = _with_affix(table, patterns.get("seeds", _HARVESTED))
    for pattern in [patterns["plants"]] if "plants" in words else [_SOWN, f"{_PLANTS}|n|density"]:
        plants = _with_affix(table, pattern)
        if seeds and seeds.keys() <= plants.keys():
            return {"plants": plants, "seeds": seeds}
    if len(seeds) > 1 and "plants" not in words and seeds.keys() <= set(table.rest()):
        return {"plants": {name: name for name in seeds}, "seeds": seeds}
    return {}


def _with_affix(table: Table, pattern: str) -> dict[str, str]:
    """The columns of numbers whose headers end or begin so, by the rest of the header."""
    headers = [h for h in table.rest() if table.is_single(h) and table.is_numeric(h)]
    headers = [h for h in headers if not re.fullmatch(pattern, h, re.I)]
    shapes = (
        rf"(.+?){_GAP}(?:{pattern})\W*",
        rf"(?:{pattern})(?:[\W_]+|(?-i:(?=[A-Z])))(.+)",
    )
    found = [
        {match[1]: h for h in headers if (match := re.fullmatch(shape, h, re.I))}
        for shape in shapes
    ]
    return max(found, key=len)


def read_pairs(table: Table, pairs: dict[str, dict[str, str]]) -> Sheet:
    """A row for each species that grew in each of the table's rows."""
    sown, harvested = pairs["plants"], pairs["seeds"]
    table.take(sown.values(), "plants")
    table.take(harvested.values(), "seeds")
    plants = read_counts(table, list(sown.values()), np.ones(len(table), dtype=bool))
    grown = dict(zip(sown, plants.T, strict=True))
    names = {name: np.full(len(table), name, dtype=object) for name in harvested}
    seeds = [read_seeds(table, h, names[name], grown[name]) for name, h in harvested.items()]
    if any(re.search(_SOWN, h.replace(name, "", 1), re.I) for name, h in sown.items()):
        _per_seed_sown(table)
    # Such as ERstem and AVstem.
    forms = {h.replace(name, "\0", 1) for h in table.unaccounted() for name in sown if name in h}
    sets = [[form.replace("\0", name) for name in sown] for form in sorted(forms)]
    measures = [h for each in sets if set(each) <= set(table.unaccounted()) for h in each]
    leave_out(table, measures if len(sown) > 1 else [], "further measures of each species")
    return Sheet(
        row=np.tile(np.arange(len(table)), len(harvested)),
        species=np.concatenate(list(names.values())),
        seeds=np.concatenate(seeds),
        plants=np.concatenate([grown[name] for name in harvested]),
        counts={name: np.tile(column, len(harvested)) for name, column in grown.items()},
    )
