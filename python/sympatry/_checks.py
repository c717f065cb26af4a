"""Checks of the arguments that every analysis shares."""

import math
import numbers
import operator
import os
import secrets
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sympatry.errors import InputError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def whole_number(value: object, name: str, *, at_least: int = 0, at_most: int | None = None) -> int:
    """`value` as an int, if it is a whole number in range."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        number = operator.index(math.floor(value))
        if number == value and number >= at_least and (at_most is None or number <= at_most):
            return number
    wanted = f"{at_least} or more" if at_most is None else f"from {at_least} to {at_most:,}"
    raise InputError(f"{name} must be a whole number, {wanted}; got {value!r}.")


def real_number(
    value: object,
    name: str,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
) -> float:
    """`value` as a float, if it is a finite number in range."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if above < number < below and at_least <= number <= at_most:
            return number
    limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    wanted = " and".join(f" {word} {at:g}" for word, at in limits.items() if math.isfinite(at))
    raise InputError(f"{name} must be a finite number{wanted}; got {value!r}.")


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    """`value`, if it is among the choices."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")


def unmasked(values: Any) -> Any:
    """`values` with NaN for each masked entry, which `numpy.asarray` would pass off as a number."""
    if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
        return [unmasked(row) for row in values]
    if np.ma.isMaskedArray(values):
        kind = np.float64 if values.dtype.kind in "biuf" else object
        return np.ma.filled(values.astype(kind), np.nan)
    return values


def labelled(values: Any) -> Any:
    """An xarray of one or two dimensions as pandas would hold it; anything else as it is."""
    if not (hasattr(values, "dims") and hasattr(values, "to_pandas")) or not 0 < values.ndim < 3:
        return values
    return values.to_pandas() if set(values.dims) & set(values.coords) else values.to_numpy()


def finite_array(values: ArrayLike, name: str, *, ndim: int | None = None) -> Floats:
    """A copy of `values` as doubles, if all are finite real numbers."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it holds complex ones")
        array = np.array(unmasked(values), dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}.") from None
    if ndim is not None and array.ndim != ndim:
        raise InputError(f"{name} must have {ndim} dimension(s); its shape is {array.shape}.")
    if not np.isfinite(array).all():
        first = tuple(int(i) for i in np.argwhere(~np.isfinite(np.atleast_1d(array)))[0])
        value = np.atleast_1d(array)[first]
        missing = "masked or NaN" if np.ma.is_masked(values) else "NaN"
        place = f"{name}{list(first)}" if array.ndim else name
        raise InputError(
            f"{place} is {missing if np.isnan(value) else value}. Replace it with a finite number."
        )
    return array


def thread_count(threads: int | None) -> int:
    """The threads to use: by default, one for each core this process may run on."""
    if threads is not None:
        return whole_number(threads, "threads", at_least=1, at_most=4096)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def chosen_seed(seed: int | None) -> int:
    """The seed to use and to record: the user's, or a fresh one."""
    if seed is None:
        return secrets.randbits(32)
    return whole_number(seed, "seed", at_most=2**63 - 1)
