"""The course of one Lotka–Volterra community."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats, finite_array, real_number
from sympatry._core import glv
from sympatry.errors import InputError
from sympatry.lotka_volterra import limits
from sympatry.results import Result
from sympatry.runs.progress import progress
from sympatry.tables.names import listed

_MOST_RECORDED = 50_000_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Dynamics(Result):
    """Where a Lotka–Volterra community went.

    Attributes:
        abundance: Each species' final abundance: a Series if the species had names.
        status: "equilibrium", "changing", or "diverged" if some abundance grew without bound.
        time: When the run ended: the time asked for, or when it diverged or reached equilibrium.
            Infinity if the equilibrium was solved for directly.
        trajectory: A row for each recorded time and a column for each species, or None. Rows
            after divergence are NaN.
        extinction_time: When each species last fell to the threshold, or None. It is NaN for
            survivors, and 0 for a species that was never above it.
    """

    abundance: "Floats | pd.Series[float]"
    status: str
    time: float
    trajectory: pd.DataFrame | None = None
    extinction_time: "Floats | pd.Series[float] | None" = None

    title: ClassVar[str] = "Lotka–Volterra dynamics"
    figures: ClassVar[str] = "dynamics"
    _stored_as: ClassVar[str] = "islands.Dynamics"
    _derived: ClassVar[dict[str, dict[str, Any]]] = {
        "species": {"about": "Each species at the end of the run."}
    }

    @property
    def richness(self) -> int:
        """The number of species above the threshold at the end."""
        return int(np.count_nonzero(self.abundance > self.settings["threshold"]))

    @property
    def species(self) -> pd.DataFrame:
        """The final abundances, and any extinction times, as one table."""
        table = pd.Series(self.abundance).rename_axis("species").reset_index(name="abundance")
        if self.extinction_time is not None:
            table["extinction_time"] = np.asarray(self.extinction_time)
        return table

    def findings(self) -> list[str]:
        if self.status == limits.DIVERGED:
            return [f"Abundances grew without bound, and the run ended at time {self.time:.6g}."]
        left = f"{self.richness:,} of {len(self.abundance):,} species remain"
        if math.isinf(self.time):
            return [f"{left} at the equilibrium, which attracts every start with these species."]
        state = "at equilibrium" if self.status == limits.EQUILIBRIUM else "still changing"
        return [f"{left} at time {self.time:.6g}, and the community is {state}."]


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


def _recorded_times(record: ArrayLike | None, time: float, count: int) -> Floats:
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


def integrate_glv(
    r: ArrayLike,
    M: ArrayLike,
    x0: ArrayLike,
    time: float | Literal["equilibrium"],
    immigration: ArrayLike = 0.0,
    rtol: float = 1e-6,
    *,
    threshold: float = 1e-5,
    record: ArrayLike | None = None,
    extinction_times: bool = False,
) -> Dynamics:
    """Integrates the generalised Lotka–Volterra equations, x' = x∘(r + Mx) + m.

    The error in each abundance is controlled relative to that abundance, however small, so a
    species returns from a deep trough at the right time. Abundances are never negative, and a
    species at 0 without immigration stays there. Series and DataFrames are matched by name.

    Args:
        r: Each species' growth rate when alone and rare.
        M: M[i, j] is the effect of one individual of j on the growth rate of i; competition is
            negative. An array, a DataFrame or a SciPy sparse matrix.
        x0: The starting abundances, or one for all species.
        time: How long to run for, or "equilibrium" to run until nothing changes. A community
            that does not settle is given up after 10,000 steps, with the status "changing".
        immigration: m, individuals arriving per unit time: for each species, or one for all.
        rtol: The relative error to aim for, from 1e-13 to 0.01.
        threshold: The abundance at or below which a species counts as lost. It is not removed,
            and may recover.
        record: Ascending times at which to keep the abundances, in `trajectory`.
        extinction_times: Whether to find when each lost species fell to the threshold.

    Raises:
        InputError: Shapes or names do not match, a value is not finite, or an abundance or
            immigration rate is negative.
    """
    given: dict[str, Any] = {"M": M, "r": r, "x0": x0, "immigration": immigration}
    limits.refuse_too_many_species(max(getattr(M, "shape", ()), default=0))
    if hasattr(M, "toarray"):
        given["M"] = M.toarray()
    named = [name for name, values in given.items() if isinstance(values, pd.Series | pd.DataFrame)]
    species = given[named[0]].index if named else None
    if species is not None:
        given |= {name: _by_name(given[name], name, species) for name in named}
        if isinstance(M, pd.DataFrame):
            given["M"] = _by_name(M, "The header of M", species, axis=1)

    growth, matrix = _numbers(given["r"], "r", ndim=1), _numbers(given["M"], "M", ndim=2)
    count = len(growth)
    limits.refuse_too_many_species(count)
    if count == 0 or matrix.shape != (count, count):
        raise InputError(
            f"M has shape {matrix.shape}, and r has {count} species. "
            "Give at least one species, and a row and a column of M for each."
        )
    start = _amounts(given["x0"], "x0", count)
    arrivals = _amounts(given["immigration"], "immigration", count)
    end, rtol = limits.checked_time(time), limits.checked_rtol(rtol)
    threshold = real_number(threshold, "threshold", above=0)
    times = _recorded_times(record, end, count)

    with progress("Integrating", None) as advance:
        solution = glv.integrate(
            growth, matrix, start, arrivals, end, rtol, threshold, times, extinction_times, advance
        )

    def labelled(values: Floats) -> "Floats | pd.Series[float]":
        return values.copy() if species is None else pd.Series(values, species)

    trajectory = None
    if record is not None:
        rows = solution.trajectory.reshape(len(times), count)
        trajectory = pd.DataFrame(rows, pd.Index(times, name="time"), species, copy=False)
    status = limits.STATUSES[solution.status]
    cautions = []
    if status == limits.DIVERGED:
        cautions.append("The abundances are those at which the run was stopped, not an outcome.")
    elif status == limits.CHANGING and math.isinf(end):
        cautions.append("No equilibrium was reached; the community may cycle. Give a time instead.")
    return Dynamics(
        abundance=labelled(solution.abundance),
        status=status,
        time=solution.time,
        trajectory=trajectory,
        extinction_time=labelled(solution.extinction_time) if extinction_times else None,
        settings={"time": limits.stated_time(end), "rtol": rtol, "threshold": threshold},
        cautions=tuple(cautions),
    )
