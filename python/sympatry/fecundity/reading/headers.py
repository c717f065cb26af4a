"""Which species a header, a cell or a file's name stands for, and which headers name none."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

from sympatry.tables import Table, match_names
from sympatry.tables.roles import header_key, quantity_key

_OWN = re.compile(r"intra(?:sp\w*)?|con(?:sp|spp|spec|specifics?)|own|self|same")
_OTHERS = re.compile(r"inter(?:sp\w*)?|het(?:ero)?(?:sp\w*)?")
# Words that may stand beside those without changing their sense.
_COUNTING = re.compile(
    r"n|no|nr|num|number|of|counts?|dens(?:ity)?|abund(?:ance)?|neigh\w*|comp\w*|sp|spp|species"
    r"|specific|plants|individuals|total"
)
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


def words_of(text: str) -> list[str]:
    """The words of `nIntra`, `num_comp` or `plants 2019`, in their own case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))


def _sense(text: str) -> str:
    words = [word.casefold() for word in words_of(text)]
    return "".join(word for word in words if not _COUNTING.fullmatch(word))


def means_own(text: str) -> bool:
    """Whether it means the focal plant's own species, as `intra` or `n_conspecifics` does."""
    return any(_OWN.fullmatch(each) for each in (_sense(text), _sense(text).removeprefix("n")))


def means_others(text: str) -> bool:
    """Whether it means all species but the focal plant's, as `heterospecifics` does."""
    return any(_OTHERS.fullmatch(each) for each in (_sense(text), _sense(text).removeprefix("n")))


def means_count(header: str) -> bool:
    """Whether it says only that something was counted, as `num_comp` or `density` does."""
    glued = re.fullmatch(r"(?:n|num)(?:comp|neigh)\w*|(?:bg|background)(.+)", header_key(header))
    return not _sense(header) or bool(glued and not _sense(glued[1] or ""))


def species_named(texts: Iterable[str], focals: Collection[str]) -> dict[str, str]:
    """The focal species that each text names, allowing for case and punctuation."""
    every = list(texts)
    species = match_names(every, focals)
    alike = defaultdict(list)
    for name in focals:
        alike[header_key(name)].append(name)
    for text in every:
        if text not in species and len(alike[header_key(text)]) == 1 and header_key(text):
            species[text] = alike[header_key(text)][0]
    return species


def species_within(headers: list[str], focals: Collection[str]) -> dict[str, str]:
    """The species of headers that all have one prefix or suffix, such as `n_Poa` and `n_Avena`.

    Empty unless exactly one prefix or suffix goes with most of the focal species.
    """
    by_affix: dict[tuple[str, str], set[str]] = defaultdict(set)
    names = {header_key(name) for name in focals}
    cuts = {header: _cuts(header) for header in headers}
    for pieces in cuts.values():
        for affix, name in pieces.items():
            if header_key(name) in names:
                by_affix[affix].add(header_key(name))
    common = [affix for affix, found in by_affix.items() if 2 * len(found) > len(names)]
    if len(common) != 1:
        return {}
    bare = {header: pieces[common[0]] for header, pieces in cuts.items() if common[0] in pieces}
    known = species_named(bare.values(), focals)
    return {header: known.get(name, name) for header, name in bare.items()}


def _cuts(header: str) -> dict[tuple[str, str], str]:
    """For each way to cut a prefix or a suffix off a header between words, what is left."""
    found = {}
    for gap in re.finditer(r"[\W_]+|(?<=[a-z])(?=[A-Z])", header):
        before, after = header[: gap.start()], header[gap.end() :]
        if before and after:
            found[header_key(before), ""] = after
            found["", header_key(after)] = before
    return found


def _is_label(header: str) -> bool:
    """Whether a header sorts or numbers the plants, as `block` or `obs_ID` does."""
    words = [word.casefold() for word in words_of(header)]
    is_numbered = len(words) == 2 and words[0] in _LABELS and words[1] in ("no", "nr")
    return quantity_key(header) in _LABELS or words[-1:] == ["id"] or is_numbered


def is_measure(header: str) -> bool:
    """Whether a header names a measure of each plant, such as its fruits or its height."""
    return quantity_key(header) in _MEASURES


def candidates(table: Table) -> list[str]:
    """The columns of numbers that have no role yet, and no header that rules out a count."""
    free = set(table.unaccounted())
    return [
        header
        for header in table.rest()
        if header in free
        and not (_is_label(header) or is_measure(header))
        and table.is_numeric(header)
        and table.levels(header)
    ]


def columns_of_species(table: Table, focals: list[str]) -> dict[str, str]:
    """The headers that name a species, each with that species."""
    rest = table.rest()
    return species_named(rest, focals) or species_within(
        [header for header in rest if table.is_numeric(header)], focals
    )
