"""The arguments of `integrate_glv`, checked and matched by species."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats, finite_array, labelled
from sympatry.errors import InputError
from sympatry.lotka_volterra import limits
from sympatry.tables.names import listed

_MOST_RECORDED = 50_000_000


class Equations(NamedTuple):
    """x' = x∘(growth + matrix·x) + immigration, from `start`."""

    growth: Floats
    matrix: Floats
    start: Floats
    immigration: Floats


def _by_name(values: Any, name: str, species: pd.Index, axis: Literal[0, 1] = 0) -> Any:
    """A Series or DataFrame with one axis put in the order of `species`."""
    labels = values.axes[axis]
    if labels.has_duplicates:
        repeated = listed(list(labels[labels.duplicated()].unique()))
        raise InputError(f"{name} names {repeated} more than once. Give each species once.")
    if odd := [str(label) for label in labels.symmetric_difference(species, sort=False)]:
        raise InputError(
            f"{name} does not name the same species as the other inputs: it differs in "
            f"{listed(odd)}. Use the same names, or plain arrays to match by position."
        )
    return values.take(labels.get_indexer(species), axis=axis)


def _numbers(values: ArrayLike, name: str, *, ndim: int | None = None) -> Floats:
    array = finite_array(values, name, ndim=ndim)
    if array.size and max(array.max(), -array.min()) > limits.LARGEST:
        raise InputError(f"{name} has a value beyond ±{limits.LARGEST:g}. Change its units.")
    return array


def _amounts(values: ArrayLike, name: str, count: int) -> Floats:
    """One number that is not negative for each species, from as many or from one for all."""
    if isinstance(values, float | int) and 0 <= values <= limits.LARGEST:
        return np.full(count, float(values))
    array = _numbers(values, name)
    if array.shape not in ((), (count,)):
        raise InputError(
            f"{name} has shape {array.shape}, but r has {count} species. "
            "Give one value for each species, or one number for all."
        )
    if array.min() < 0:
        place = f"{name}[{array.argmin()}]" if array.ndim else name
        raise InputError(f"{place} is {array.min():g}, but cannot be negative. Use 0 for none.")
    return np.full(count, array)


def recorded_times(record: ArrayLike | None, time: float, count: int) -> Floats:
    """The times at which to keep the abundances of `count` species; none for None."""
    if record is None:
        return np.empty(0)
    times = finite_array(record, "record", ndim=1)
    if (np.diff(times) < 0).any() or (times < 0).any() or (times > min(time, 1e30)).any():
        raise InputError(f"record must hold ascending times from 0 to time ({time:g}).")
    if len(times) * count > _MOST_RECORDED:
        raise InputError(
            f"Recording {count:,} species at {len(times):,} times would take "
            f"{8 * count * len(times) / 1e9:,.1f} GB; the limit is {_MOST_RECORDED:,} values. "
            "Record fewer times."
        )
    return times


def _in_one_order(given: dict[str, Any]) -> tuple[dict[str, Any], "pd.Index[Any] | None"]:
    """The labelled inputs in the order of the first of them, and that order."""
    named = [name for name, values in given.items() if isinstance(values, pd.Series | pd.DataFrame)]
    if not named:
        return given, None
    species = given[named[0]].index
    ordered = given | {name: _by_name(given[name], name, species) for name in named}
    if isinstance(given["M"], pd.DataFrame):
        ordered["M"] = _by_name(ordered["M"], "The header of M", species, axis=1)
    return ordered, species


def checked_system(
    r: ArrayLike, M: ArrayLike, x0: ArrayLike, immigration: ArrayLike
) -> tuple[Equations, "pd.Index[Any] | None"]:
    """The system, and the names of its species if any input has them."""
    limits.refuse_too_many_species(max(getattr(M, "shape", ()), default=0))
    matrix = M.toarray() if hasattr(M, "toarray") else M
    given = {"M": matrix, "r": r, "x0": x0, "immigration": immigration}
    given, species = _in_one_order({name: labelled(values) for name, values in given.items()})
    growth, matrix = _numbers(given["r"], "r", ndim=1), _numbers(given["M"], "M", ndim=2)
    count = len(growth)
    limits.refuse_too_many_species(count)
    if count == 0 or matrix.shape != (count, count):
        raise InputError(
            f"M has shape {matrix.shape}, and r has {count} species. "
            "Give at least one species, and a row and a column of M for each."
        )
    start, arrivals = (_amounts(given[name], name, count) for name in ("x0", "immigration"))
    return Equations(growth, matrix, start, arrivals), species
