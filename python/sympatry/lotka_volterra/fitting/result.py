"""The result of fitting interactions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry._wording import counted, some
from sympatry.lotka_volterra.fitting.estimate import BASELINE, FULL, CommunityFit, remarks, tables
from sympatry.results.cautions import grave, gravest_first
from sympatry.results.contents import described
from sympatry.study.design import Key
from sympatry.study.fits import Fit, Handover
from sympatry.tables import Table

REGRESSION, TRAJECTORIES, ENDPOINTS = "regression", "trajectories", "endpoints"
# The share by which interactions must cut the error of prediction, to be said to do better.
_BETTER = 0.02


@dataclass(frozen=True)
class _Method:
    """How a method is judged, and described in a paper."""

    data: str
    error: str
    error_name: str
    paragraph: str
    cautions: tuple[str, ...] = ()


_BY_STEP = "time series", "rms_error", "root mean square error in log abundance, one sample ahead,"
_METHODS = {
    REGRESSION: _Method(
        *_BY_STEP,
        "The change in log abundance per unit of time between successive samples was regressed on "
        "the abundances at the first (Stein et al. 2013), with ridge penalties chosen by "
        "cross-validation. Intervals and draws came from the regression without those penalties.",
    ),
    TRAJECTORIES: _Method(
        *_BY_STEP,
        "Lotka–Volterra trajectories were fitted to log abundances by least squares, with an "
        "extended Kalman filter allowing for both sampling error and process noise. Intervals and "
        "draws came from the Laplace approximation, averaged over the share of each kind of noise.",
    ),
    ENDPOINTS: _Method(
        "endpoints",
        "median_error",
        "median absolute error in log abundance",
        "Final abundances were taken as Lotka–Volterra equilibria, B·x = 1 (Maynard, Miller & "
        "Allesina 2020). B was fitted to each community's mean log abundances by weighted least "
        "squares, with mild shrinkage towards no interaction. Intervals and draws came from "
        "perturbing the data and the prior by their noise.",
        (
            "Endpoints do not determine stability. They give each row of A only relative to its "
            "growth rate, so every r is written as 1. Feasibility and invasion follow from this "
            "matrix, if every species can grow alone; stability, basins and "
            "permanence hold only if the growth rates really are equal.",
        ),
    ),
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InteractionFit(Fit):
    """The coefficients of x' = x(r − A·x), fitted to time series or to endpoints.

    With treatments, every table has a `treatment` column, and `matrix.loc[treatment]` is square.

    Attributes:
        matrix: A, the effect of each neighbour (column) on each focal species (row). Positive is
            competition. From endpoints, each row is relative to the species' growth rate.
        growth: r. From endpoints it is 1.
        coefficients: Every r, entry of A and effect of a driver, with its 90% interval, whether
            the data determine it, and whether its pair was `measured` by being grown together.
        checks: How well this model, and one without interactions, predict what was left out.
        predictions: What was left out, and what each model predicted for it.
        combinations: From endpoints, each combination's abundances and chance of being feasible.
        draws: Draws of A and r as a table. With many species it lists only the first of them.
        coefficient_draws: All the draws, as an array with a column for each row of `coefficients`.
    """

    matrix: pd.DataFrame = field(
        metadata=described("Effects of columns on rows; positive is competition.")
    )
    growth: "pd.Series[float]" = field(metadata=described("Growth rates when alone and rare."))
    coefficients: pd.DataFrame = field(metadata=described("Estimates, with 90% intervals."))
    checks: pd.DataFrame | None = field(
        default=None, metadata=described("Errors in log abundance, for what was left out.")
    )
    predictions: pd.DataFrame | None = field(
        default=None, metadata=described("Left out, and predicted; `baseline` has no interactions.")
    )
    combinations: pd.DataFrame | None = field(
        default=None, metadata=described("Each combination; those not grown have 0 replicates.")
    )
    draws: pd.DataFrame = field(metadata=described("Draws of A and r.", report=False))
    coefficient_draws: Floats | None = None

    title: ClassVar[str] = "Fitted interactions"
    references: ClassVar[tuple[str, ...]] = (
        "Stein et al. (2013)",
        "Maynard, Miller & Allesina (2020)",
    )
    figures: ClassVar[str] = "interactions"

    def handover(self) -> Handover:
        rows, draws = self.coefficients, self._all_draws()
        is_effect = (rows["term"] == "alpha").to_numpy()
        is_rate = (rows["term"] == "growth").to_numpy()
        place = ["treatment"] if "treatment" in rows else []
        # Earlier releases recorded only whether the data determine a coefficient.
        measured = rows["measured" if "measured" in rows else "determined"]
        effects = rows[place].assign(
            focal=rows["focal"], neighbour=rows["by"], alpha=rows["estimate"], measured=measured
        )
        rates = rows[place].assign(species=rows["focal"], growth=rows["estimate"])
        return Handover(
            effects=effects[is_effect].reset_index(drop=True),
            rates=rates[is_rate].reset_index(drop=True),
            effect_draws=draws[:, is_effect],
            rate_draws=draws[:, is_rate],
            cautions=_METHODS[self.settings["methods"][0]].cautions,
        )

    def _all_draws(self) -> Floats:
        """Draws by row of `coefficients`. Earlier releases kept none of the drivers' effects."""
        if self.coefficient_draws is not None:
            return self.coefficient_draws
        parts = []
        for (_, rows), (_, listed) in zip(
            _parts(self.coefficients), _parts(self.draws), strict=True
        ):
            n, count = rows["focal"].nunique(), listed["draw"].nunique()
            draws = np.tile(rows["estimate"].to_numpy().reshape(n, -1), (count, 1, 1))
            draws[:, :, 0] = listed["growth"].to_numpy().reshape(count, n, n)[:, :, 0]
            draws[:, :, 1 : n + 1] = listed["alpha"].to_numpy().reshape(count, n, n)
            parts.append(draws.reshape(count, -1))
        fewest = min(map(len, parts))
        return np.hstack([part[:fewest] for part in parts])

    def findings(self) -> list[str]:
        method = _METHODS[self.settings["methods"][0]]
        found = [under + _about_check(part, method)[1] for under, part in _parts(self.checks)]
        found += [under + _about_signs(part) for under, part in _parts(self.coefficients)]
        return found + [under + _about_others(part) for under, part in _parts(self.combinations)]

    def methods(self) -> str:
        paragraphs = [_METHODS[name].paragraph for name in self.settings["methods"]]
        checked = (
            " Predictions for data left out of the fit were compared with those of a model without "
            "interactions between species."
        )
        if self.checks is None:
            checked = ""
        return (
            f"{' '.join(paragraphs)} There were {self.settings['draws']:,} draws (seed "
            f"{self.settings['seed']}), and intervals are 90%.{checked}"
        )


def _parts(table: pd.DataFrame | None) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each treatment's rows, with the words that open a sentence about them."""
    if table is not None and "treatment" in table:
        yield from (
            (f"Under {key}: ", part) for key, part in table.groupby("treatment", sort=False)
        )
    elif table is not None:
        yield "", table


def _about_check(checks: pd.DataFrame, method: _Method) -> tuple[bool, str]:
    """Whether interactions predict better than none, and the sentence that says so."""
    rows: Any = checks.set_index("model")
    full, baseline = rows.loc[FULL, method.error], rows.loc[BASELINE, method.error]
    better = bool(full < (1 - _BETTER) * baseline)
    text = (
        f"Interactions fitted to {method.data} predict what was left out "
        f"{'better' if better else 'no better'} than a model without them: the "
        f"{method.error_name} is {full:.3g}, against {baseline:.3g}."
    )
    if wrong := rows.loc[FULL, "n_infeasible"]:
        tried = rows.loc[FULL, "n_left_out"]
        text += f" Of {tried} communities, they wrongly call {wrong} infeasible."
    return better, text


def _about_signs(coefficients: pd.DataFrame) -> str:
    alpha = coefficients[coefficients["term"] == "alpha"]
    own, clear = alpha["focal"] == alpha["by"], alpha["determined"]
    harm, gain = clear & (alpha["low"] > 0), clear & (alpha["high"] < 0)
    text = f"By their 90% intervals, {(own & harm).sum()} of {own.sum()} species limit themselves."
    if own.all():
        return text
    return (
        f"{text} Of {(~own).sum()} effects between species, {(~own & harm).sum()} are harmful, "
        f"{(~own & gain).sum()} helpful and {(~own & ~harm & ~gain).sum()} of uncertain sign."
    )


def _about_others(combinations: pd.DataFrame) -> str:
    others = combinations[combinations["replicates"] == 0].drop_duplicates("community")
    if others.empty:
        return "Every combination listed was found in the experiment."
    likely = others[others["p_feasible"] >= 0.9].sort_values(
        ["size", "p_feasible"], ascending=False
    )
    names = f" ({some(likely['community'], 3)})" if len(likely) else ""
    return (
        f"Of {counted(len(others), 'combination')} not found in the experiment, {len(likely):,} "
        f"would be feasible in 90% of draws or more{names}, and "
        f"{(others['p_feasible'] <= 0.1).sum():,} in 10% or fewer."
    )


def gathered(
    fits: Mapping[Key, CommunityFit], source: Table, seed: int, draws: int | None
) -> InteractionFit:
    """The result of the fits to one table."""
    made, (notes, cautions) = tables(fits, draws), remarks(fits)
    used = list(dict.fromkeys(found.method for found in fits.values()))
    for under, part in _parts(made["checks"]):
        alone = all(len(found.species) == 1 for found in fits.values())
        if not (alone or _about_check(part, _METHODS[used[0]])[0]):
            text = (
                "The fitted interactions predict what was left out no better than none at all, so "
                "these data give little support to a verdict on coexistence."
            )
            cautions.append(grave(under + text))
    first = next(iter(fits.values()))
    return InteractionFit(
        **made,
        coefficient_draws=np.hstack([f.draws.reshape(len(f.draws), -1) for f in fits.values()]),
        settings={
            "methods": used,
            "drivers": first.drivers,
            "draws": len(first.draws),
            "seed": seed,
        },
        inputs={"table": source.origin},
        notes=(*source.notes, *notes),
        cautions=tuple(gravest_first([*_METHODS[used[0]].cautions, *source.cautions, *cautions])),
    )
