"""Arrays of areas, richness and further columns: checked, and matched island by island."""

from collections.abc import Collection, Mapping
from typing import Any

from numpy.typing import ArrayLike

from sympatry._checks import Flags, Floats, finite_array, labelled
from sympatry.errors import InputError
from sympatry.sar.covariates import kind_of
from sympatry.sar.families import Family
from sympatry.sar.fitting.places import Places


def positive_areas(area: ArrayLike, *, ndim: int | None = None) -> Floats:
    """The areas as doubles, if all are finite and above zero."""
    areas = finite_array(area, "area", ndim=ndim)
    if areas.size and areas.min() <= 0:
        at = int(areas.argmin())
        place = f"area[{at}]" if areas.ndim == 1 else "An area"
        raise InputError(f"{place} is {areas.min():g}, but must be above 0. Correct or remove it.")
    return areas


def _require(ok: Flags, name: str, values: Floats, problem: str, remedy: str) -> None:
    if not ok.all():
        at = int(ok.argmin())
        raise InputError(f"{name}[{at}] is {values[at]:g}, but {problem}. {remedy}")


def _names_islands(index: Any) -> bool:
    """Whether an index holds names, rather than the numbers of rows."""
    return bool(index.dtype.kind not in "iu" or index.name is not None)


def matched(*given: Any) -> tuple[list[Any], list[str] | None]:
    """The arrays, each labelled one in the order of the first; and the islands' names, if any."""
    arrays = [labelled(each) for each in given]
    # A Series, told without importing pandas.
    series = [i for i, each in enumerate(arrays) if hasattr(each, "reindex") and each.ndim == 1]
    if not series:
        return arrays, None
    first = arrays[series[0]].index
    for i in series:
        index = arrays[i].index
        if index.equals(first):
            continue
        named = all(each.is_unique and _names_islands(each) for each in (first, index))
        odd = [*first.difference(index, sort=False), *index.difference(first, sort=False)]
        if odd or not named:
            example = f" ({odd[0]!r} is in only one)" if odd else ""
            raise InputError(
                f"The Series have different indexes{example}, so their rows may be different "
                "islands. Put them in one DataFrame, or pass their .to_numpy()."
            )
        arrays[i] = arrays[i].reindex(first)
    return arrays, None if first.dtype.kind in "iu" else [str(name) for name in first]


def given_covariates(covariates: Mapping[str, ArrayLike] | None) -> dict[str, ArrayLike]:
    """The argument `covariates`, if it is a mapping or a DataFrame."""
    if covariates is not None and not hasattr(covariates, "items"):
        raise InputError('covariates must map names to values, as in {"habitats": [3, 5, 9]}.')
    return {} if covariates is None else {str(name): x for name, x in covariates.items()}


def checked_places(area: Floats, given: Mapping[str, Any], needed: Collection[str]) -> Places:
    """The areas with the covariates that are needed, each of which has a value at every one."""
    covariates = {}
    for name in needed:
        if name not in given:
            raise InputError(f'A model needs {name}. Give covariates={{"{name}": VALUES}}.')
        values, kind = finite_array(given[name], name), kind_of(name)
        values = values.ravel() if values.ndim else values.repeat(len(area))
        if len(values) != len(area):
            raise InputError(
                f"There are {len(area)} areas but {len(values)} values of {name}. "
                "Give one of each for every island."
            )
        remedy = "Correct it or remove the island."
        _require(kind.admits(values), name, values, f"{name} must be {kind.needs}", remedy)
        covariates[name] = values
    return Places(area, covariates)


def paired(area: ArrayLike, richness: ArrayLike, family: Family) -> tuple[Floats, Floats]:
    """Positive areas, and as many values of richness that the family can fit."""
    areas, species = positive_areas(area, ndim=1), finite_array(richness, "richness", ndim=1)
    if len(areas) != len(species):
        raise InputError(
            f"There are {len(areas)} areas but {len(species)} values of richness. "
            "Give one of each for every island."
        )
    _require(family.admits(species), "richness", species, *family.refusal)
    return areas, species
