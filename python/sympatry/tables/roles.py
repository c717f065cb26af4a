"""Which headers can stand for which role."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

from sympatry.errors import InputError
from sympatry.tables.names import quoted

# The role of columns that the user leaves out, which every analysis accepts.
IGNORE = "ignore"
# Roles that may name several columns, separated by commas.
SHARED_ROLES = (IGNORE, "treatment", "group")

# Ranks are separated by "|". A header of an earlier rank wins; two of one rank are ambiguous.
_SYNONYMS = {
    "year": "yr years sampleyear surveyyear censusyear año annee jahr ano | time season",
    "plot": "plotid plots plotname plotcode plotno plotnumber parcela"
    " | site siteid sites sitename sitecode | location locality quadrat",
    "site": "siteid sites sitename sitecode | plot plotid location locality station",
    "treatment": "treatments treat trt tmt trmt treatmentid treatmentname tratamiento traitement"
    " behandlung",
    "subplot": "subplotid | quadrat",
    "species": "sp spp speciescode spcode speciesid especie espece"
    " | speciesname spname taxon taxa scientificname | code name",
    "focal": "focalspecies focalsp | target | species sp especie espece taxon | var1",
    "neighbour": "neighbor neighbours neighbors neighbourspecies neighborspecies neighboursp"
    " neighborsp competitor | var2",
    "alpha": "α alphaij αij aij magnitude | coefficient coef interaction strength"
    " interactionstrength | value estimate",
    "lambda": "λ lambdai | fecundity intrinsicfecundity | value estimate",
    "growth": "growthrate intrinsicgrowthrate intrinsicgrowth r | rate value",
    "germination": "germinationrate germ germrate seedgermination germinationfraction | g",
    "survival": "seedsurvival survivalrate seedsurvivalrate seedbanksurvival surv | s",
    "abundance": "abundances individuals count counts abund abundancia abondance individuos"
    " | density number n",
    "count": "counts abundance abundances individuals abund | density number n | value",
    "seeds": "seed seedcount seedset seednumber nseeds seedproduction semillas graines"
    " | fecundity fitness | biomass cover mass dryweight drymass",
    "draw": "draws posteriordraw | iteration iter",
    "area": "areas islandarea plotarea surface superficie | size a",
    "richness": "speciesrichness nspecies numberofspecies noofspecies numspecies speciesnumber"
    " speciescount ofspecies nsp nspp numsp | species spp sp s sr",
}
_UNIT = (
    r"(?:sq\.? ?|square[ _.]?)?(?:[kcm]?m|mi|ft|miles?|(?:kilo)?met(?:re|er)s?)\^?[2²]?"
    r"|ha|hectares?|acres?|%"
)
_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIX = re.compile(rf"(.+?)[\s_.,/]+(?:in[\s_.])?({_UNIT})\.?", re.IGNORECASE)
# "area (log)" and "alpha (SE)" are other quantities, not the same one in a unit.
_DERIVED = re.compile(r"\b(log\d*|ln|sqrt|sd|se|var|error|ci|lower|upper)\b", re.IGNORECASE)
_UNIT_CELL = re.compile(
    rf"[(\[].*[)\]]|{_UNIT}|[-–]+|#|[km]?g|°c|y|yrs?|years?|days?|n|no\.?|units?|counts?|number"
    r"|ind\.?|individuals|seeds|species|spp\.?|proportion|fraction|(?!n/a)[^\W\d]+ ?(/| per ).+",
    re.IGNORECASE,
)


@lru_cache(4096)
def header_key(header: str) -> str:
    """`header` without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header).casefold()))


def look_alikes(names: Iterable[str]) -> list[list[str]]:
    """The groups among distinct `names` that may be one name typed in several ways."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        if key := header_key(name):
            # Marks between digits count: plots 1.11 and 11.1 are not alike.
            groups.setdefault((key, *re.findall(r"-?\d+", name)), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def is_derived(header: str) -> bool:
    """Whether a header names a transformation of a quantity, or a measure of its error."""
    return _DERIVED.search(re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", header)) is not None


def split_unit(header: str) -> tuple[str, str | None]:
    """`Area (km²)` or `area_km2` as the quantity and its unit."""
    match = len(header) < 200 and (_BRACKETS.fullmatch(header) or _SUFFIX.fullmatch(header))
    if match and not _DERIVED.search(match[2]):
        return match[1], match[2]
    return header, None


@lru_cache(4096)
def quantity_key(header: str) -> str:
    """The `header_key` of a header without its unit."""
    return header_key(split_unit(header)[0])


def is_unit(cell: str) -> bool:
    """Whether `cell` could stand in a row of units."""
    return _UNIT_CELL.fullmatch(cell) is not None


@lru_cache(256)
def _ranks(role: str) -> dict[str, int]:
    ranks = f"{role.replace(' ', '')} | {_SYNONYMS.get(role, '')}".split("|")
    return {header_key(word): i for i, words in enumerate(ranks) for word in words.split()}


_VOCABULARY = {word for role in _SYNONYMS for word in _ranks(role) if len(word) > 1}


def is_usual_header(cell: str) -> bool:
    """Whether `cell` is a usual name for a column of any role."""
    return quantity_key(cell) in _VOCABULARY


def usual_role(header: str) -> str | None:
    """The role that `header` most plainly means; None for a letter or a word that fits any."""
    key = quantity_key(header)
    if key in ("value", "estimate") or (len(key) == 1 and key.isascii()):
        return None
    fits = {role: ranks[key] for role in _SYNONYMS if key in (ranks := _ranks(role))}
    return min(fits, key=fits.__getitem__, default=None)


def best_headers(headers: Iterable[str], role: str, synonyms: Iterable[str] = ()) -> list[str]:
    """The headers that fit `role` best: none, one, or several that fit equally."""
    ranks = dict.fromkeys(map(header_key, synonyms), 1) | _ranks(role)
    fits: dict[int, list[str]] = {}
    for header in headers:
        rank = ranks.get(header_key(header), ranks.get(quantity_key(header)))
        if rank is not None:
            fits.setdefault(rank, []).append(header)
    return fits[min(fits)] if fits else []


def check_roles(columns: Mapping[str, str] | None, roles: Collection[str]) -> dict[str, str]:
    """The user's choice of `columns` (role → header), if each role is one of `roles`."""
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise InputError('columns must map roles to headers, such as {"plot": "Site"}.')
    chosen = {}
    for given, header in columns.items():
        role = str(given).lower().replace("neighbor", "neighbour")
        if role not in roles and role != IGNORE:
            raise InputError(
                f"This analysis has no column role {quoted(given)}. "
                f"Its roles are {', '.join([*roles, IGNORE])}."
            )
        several = role in SHARED_ROLES and isinstance(header, list | tuple)
        chosen[role] = ",".join(map(str, header)) if several else str(header)
    return chosen
