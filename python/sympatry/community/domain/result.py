"""The feasibility domain of one set of species, and what it says in plain words."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sympatry._wording import counted, some
from sympatry.results import Result

# Shares in closed form have no standard error, but they are rounded.
_ROUNDING = 1e-12
SAAVEDRA = "Saavedra et al. (2017), Ecological Monographs: the structural approach to coexistence."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FeasibilityDomain(Result):
    """The size of a feasibility domain, and where the growth rates lie in it.

    Errors are standard errors, and 0 for closed forms. Angles are in degrees. What is undefined is
    NaN, and `cautions` says why.

    Attributes:
        omega: Ω, the share of all directions of r for which the set is feasible.
        omega_error: Its error.
        log10_omega: Its logarithm, which holds values too small for a double.
        positive_share: The share of the directions with every r > 0 for which it is feasible.
        positive_share_error: Its error.
        pairs_share: The share of those directions for which every pair is feasible.
        pairs_share_error: Its error.
        singular: Whether A is singular, in exact arithmetic. The domain is then flat, and Ω is 0.
        feasible: Whether A⁻¹r > 0, in exact arithmetic, or with draws in most; None without r.
        centroid_angle: The angle between r and the domain's centroid.
        species: Each species' `centroid` coordinate and, given r, its `growth` rate, `equilibrium`
            abundance, signed `distance` to exclusion and `face_distance`.
        pairs: Each pair's `niche_difference` and, given r, its `fitness_ratio` (first over second),
            whether it is `feasible`, and its `outcome`; with the `reason` for any undefined value.
            With draws, `outcome` is the most probable one, beside its `probability` and that of
            each other. It is "unknown" if an α of the pair is `unmeasured`.
        matrix: A, for the species analysed.
        p_feasible: The share of posterior draws in which the set is feasible; None without draws.
            The other numbers are then those of the point estimates.
    """

    omega: float
    omega_error: float
    log10_omega: float
    positive_share: float
    positive_share_error: float
    pairs_share: float
    pairs_share_error: float
    singular: bool
    feasible: bool | None
    centroid_angle: float
    species: pd.DataFrame = field(
        metadata={
            "about": "Each species' distance to exclusion, in degrees: the least turn of r that "
            "brings its equilibrium to 0 (distance), or does so with no other below 0 "
            "(face_distance)."
        }
    )
    pairs: pd.DataFrame = field(
        metadata={"about": "Niche difference (1 − ρ) and fitness ratio (first over second)."}
    )
    matrix: pd.DataFrame = field(metadata={"report": False})
    p_feasible: float | None = None

    title: ClassVar[str] = "Feasibility domain"
    figures: ClassVar[str] = "domain"
    _stored_as: ClassVar[str] = "coexistence.FeasibilityDomain"
    references: ClassVar[tuple[str, ...]] = (
        SAAVEDRA,
        "Godoy & Levine (2014), Ecology: niche and fitness differences of annual plants.",
        "Botev (2017), Journal of the Royal Statistical Society B: minimax tilting, used for Ω "
        "beyond three species.",
    )
    _derived: ClassVar[dict[str, dict[str, Any]]] = {
        "summary": {"about": "The size of the domain, with standard errors; the angle in degrees."}
    }

    @property
    def differential(self) -> float:
        """The community–pair differential: `positive_share` minus `pairs_share`."""
        return self.positive_share - self.pairs_share

    @property
    def differential_error(self) -> float:
        """Its standard error."""
        return math.hypot(self.positive_share_error, self.pairs_share_error)

    @property
    def summary(self) -> pd.DataFrame:
        """The single numbers as a table: quantity, value, standard_error."""
        relative = self.omega_error / self.omega if self.omega > 0 else math.nan
        rows = [
            ("omega", self.omega, self.omega_error),
            ("log10_omega", self.log10_omega, relative / math.log(10)),
            ("positive_share", self.positive_share, self.positive_share_error),
            ("pairs_share", self.pairs_share, self.pairs_share_error),
            ("differential", self.differential, self.differential_error),
            ("centroid_angle", self.centroid_angle, math.nan),
        ]
        if (p := self.p_feasible) is not None:
            rows.append(("p_feasible", p, math.sqrt(p * (1 - p) / self.settings["draws"])))
        return pd.DataFrame(rows, columns=["quantity", "value", "standard_error"])

    def findings(self) -> list[str]:
        """The domain's size, the effect of indirect interactions, and the species most at risk."""
        position = self._position()
        return [
            *self._gaps(),
            *self._chance(),
            *position[:1],
            *self._size(),
            *position[1:],
            *self._pair_outcomes(),
        ]

    def methods(self) -> str:
        """A paragraph to adapt for a paper."""
        n = len(self.species)
        how = "in closed form"
        if self.settings["seed"] is not None:
            how = (
                "by randomised quasi-Monte Carlo with minimax tilting (Botev 2017), to a relative "
                f"error of {self.settings['rtol']:g}"
            )
        text = (
            f"We measured the feasibility domain Ω of {n} species, the share of directions of the "
            f"growth rates r for which A·x = r has a positive solution (Saavedra et al. 2017), "
            f"{how}. Niche and fitness differences of pairs followed Godoy & Levine (2014)."
        )
        if self.p_feasible is not None:
            text += f" Probabilities are shares of {self.settings['draws']:,} posterior draws."
        return text

    def _gaps(self) -> list[str]:
        if "unmeasured" not in self.pairs or self.pairs.empty:
            return []
        unknown = int((self.pairs["unmeasured"] != "").sum())
        return [
            f"An α was never measured in {unknown:,} of {counted(len(self.pairs), 'pair')}. Their "
            "outcome is unknown, and every number for the whole set rests on those gaps."
        ]

    def _chance(self) -> list[str]:
        if self.p_feasible is None:
            return []
        draws = counted(self.settings["draws"], "draw")
        return [f"The whole set is feasible in {self.p_feasible:.0%} of {draws}."]

    def _size(self) -> list[str]:
        n = len(self.species)
        if self.singular:
            return [f"The matrix of these {n} species is singular: the domain is flat, and Ω = 0."]
        if math.isnan(self.omega):
            return ["Ω could not be measured."]
        size = f"{self.omega:.4g}" if self.omega > 1e-300 else f"10^{self.log10_omega:.3f}"
        found = [
            f"The set of {n} species is feasible for a share Ω = {size} of all directions of the "
            f"growth rates. Species that did not interact would have {0.5**n:.4g}."
        ]
        if not math.isnan(self.positive_share):
            found.append(f"Among positive growth rates the share is {self.positive_share:.4g}.")
        if n > 2 and not math.isnan(self.differential):
            if abs(self.differential) <= 3 * self.differential_error + _ROUNDING:
                meaning = "no clear difference"
            else:
                easier = "easier" if self.differential > 0 else "harder"
                meaning = f"feasibility is {easier} for the whole set than for all its pairs"
            differential = f"{round(self.differential, 12):z.3g}".replace("-", "−")
            found.append(
                f"The share in which every pair is feasible is {self.pairs_share:.4g}, so the "
                f"community–pair differential is {differential}: {meaning}."
            )
        return found

    def _position(self) -> list[str]:
        if self.feasible is None or self.singular:
            return []
        table = self.species
        lost = table["species"][table["equilibrium"] <= 0]
        which, inside = "given", self.feasible
        if self.p_feasible is not None:
            which, inside = "estimated", lost.empty
        place = f"The {which} growth rates lie {'inside' if inside else 'outside'} the domain"
        if not math.isnan(self.centroid_angle):
            place += f", {self.centroid_angle:.3g}° from its centroid"
        found = [place + "."]
        if not inside:
            found.append(f"The equilibrium abundance is 0 or less for species {some(list(lost))}.")
        elif table["distance"].notna().all():
            nearest = table["distance"].min()
            names = table["species"][np.isclose(table["distance"], nearest, rtol=1e-9, atol=0)]
            found.append(f"Nearest to exclusion, at {nearest:.3g}°: species {some(list(names))}.")
        return found

    def _pair_outcomes(self) -> list[str]:
        if "outcome" not in self.pairs or self.pairs.empty:
            return []
        if "p_coexistence" in self.pairs:
            measured = self.pairs[self.pairs["outcome"] != "unknown"]
            if measured.empty:
                return []
            likeliest = measured.sort_values("p_coexistence", ascending=False, kind="stable")
            named = zip(
                *(likeliest[key] for key in ("first", "second", "p_coexistence")), strict=True
            )
            chances = some((f"{a} and {b} {p:.0%}" for a, b, p in named), 15)
            test = "each of a pair can invade the other"
            if "p_unbounded_growth" in self.pairs:
                test += ", and the two stay bounded"
            return [f"The share of draws in which {test}: {chances}."]
        outcomes = self.pairs["outcome"].replace(["first wins", "second wins"], "exclusion")
        counts = (f"{name} {n}" for name, n in outcomes.value_counts(sort=False).items())
        return [f"Outcomes of the pairs, each on its own: {', '.join(counts)}."]
