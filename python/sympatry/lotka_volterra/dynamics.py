"""The course of one Lotka–Volterra community."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats, real_number
from sympatry._core import glv
from sympatry.lotka_volterra import limits
from sympatry.lotka_volterra.system import Equations, checked_system, recorded_times
from sympatry.results import Result
from sympatry.results.cautions import grave
from sympatry.runs.progress import progress

_AT_REST = {
    limits.STABLE: "at a stable equilibrium",
    limits.NEUTRAL: "at a neutral equilibrium, where a small disturbance neither grows nor fades",
    limits.UNSTABLE: "at an unstable equilibrium, which any disturbance would end",
}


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
        stability: Of an equilibrium, to small disturbances of the species present: "stable",
            "neutral", "unstable" or "undetermined". None with any other status.
    """

    abundance: "Floats | pd.Series[float]"
    status: str
    time: float
    trajectory: pd.DataFrame | None = None
    extinction_time: "Floats | pd.Series[float] | None" = None
    stability: str | None = None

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
            return [f"{left} at a stable equilibrium, which attracts every start with them all."]
        state = "still changing"
        if self.status == limits.EQUILIBRIUM:
            state = _AT_REST.get(self.stability or "", "at an equilibrium of unknown stability")
        return [f"{left} at time {self.time:.6g}, and the community is {state}."]

    def methods(self) -> str:
        how = (
            "The Lotka–Volterra equations were integrated by eight-stage Radau IIA collocation on "
            f"log abundance, with a relative tolerance of {self.settings['rtol']:g}, to time "
            f"{self.time:.6g}."
        )
        if math.isinf(self.time):
            how = (
                "The symmetric part of −M was positive definite, so the globally stable "
                "equilibrium of the Lotka–Volterra equations was found as a linear "
                "complementarity problem."
            )
        return f"{how} Species above an abundance of {self.settings['threshold']:g} were counted."


def _cautions(system: Equations, status: str, stability: str | None, end: float) -> Iterator[str]:
    if status == limits.DIVERGED:
        yield "The abundances are those at which the run was stopped, not an outcome."
        if (system.matrix.diagonal() > 0).all():
            yield grave(
                "Every species' effect on itself is positive, so the sign may be reversed: in M, "
                "competition is negative. For the A of `census` or of a fit, give M = -A."
            )
    elif status == limits.CHANGING and math.isinf(end):
        yield "No equilibrium was reached; the community may cycle. Give a time instead."
    elif stability == limits.UNSTABLE:
        yield grave(
            "The community is balanced exactly on an unstable equilibrium, and the least "
            "disturbance would take it elsewhere. Change x0 a little to see where."
        )
    elif stability == limits.UNDETERMINED:
        yield (
            f"The equilibrium could not be proved stable, and {limits.WHY_UNDETERMINED}. Run again "
            "from slightly changed abundances, and see whether they return."
        )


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
    species at 0 without immigration stays there. Labelled inputs (pandas or xarray) are
    matched by name.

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

    Returns:
        The final abundances and the status, with the stability of an equilibrium.

    Raises:
        InputError: Shapes or names do not match, a value is masked or not finite, or an abundance
            or immigration rate is negative.

    Examples:
        >>> from sympatry import integrate_glv
        >>> rivals = integrate_glv([1, 1], [[-1, -0.5], [-0.5, -1]], 0.1, 100)
        >>> rivals.status, rivals.stability, rivals.abundance.round(3).tolist()
        ('equilibrium', 'stable', [0.667, 0.667])
    """
    system, species = checked_system(r, M, x0, immigration)
    end, rtol = limits.checked_time(time), limits.checked_rtol(rtol)
    threshold = real_number(threshold, "threshold", above=0)
    times = recorded_times(record, end, len(system.growth))

    with progress("Integrating", None) as advance:
        solution = glv.integrate(*system, end, rtol, threshold, times, extinction_times, advance)

    def named(values: Floats) -> "Floats | pd.Series[float]":
        return values.copy() if species is None else pd.Series(values, species)

    trajectory = None
    if record is not None:
        rows = solution.trajectory.reshape(len(times), len(system.growth))
        trajectory = pd.DataFrame(rows, pd.Index(times, name="time"), species, copy=False)
    status = limits.STATUSES[solution.status]
    stability = limits.STABILITIES[solution.stability] if status == limits.EQUILIBRIUM else None
    return Dynamics(
        abundance=named(solution.abundance),
        status=status,
        stability=stability,
        time=solution.time,
        trajectory=trajectory,
        extinction_time=named(solution.extinction_time) if extinction_times else None,
        settings={"time": limits.stated_time(end), "rtol": rtol, "threshold": threshold},
        cautions=tuple(_cautions(system, status, stability, end)),
    )
