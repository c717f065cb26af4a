"""What a fit of interactions found, and how, in words."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sympatry._wording import counted, some
from sympatry.lotka_volterra.fitting.estimate import (
    COUNTS,
    ENDPOINTS,
    REGRESSION,
    SOWN,
    TRAJECTORIES,
)
from sympatry.lotka_volterra.fitting.judging import (
    BASELINE,
    FALSE_ALARMS,
    FULL,
    SERIES,
    deciding,
    is_better,
)


@dataclass(frozen=True)
class FitKind:
    """A kind of fit: the `method` that it counts as, and how a paper would describe it."""

    method: str
    data: str
    paragraph: str
    cautions: tuple[str, ...] = ()


_LAPLACE = (
    "Intervals and draws came from the Laplace approximation, averaged over the share of each kind "
    "of noise."
)
KINDS = {
    REGRESSION: FitKind(
        REGRESSION,
        "time series",
        "The change in log abundance per unit of time between successive samples was regressed on "
        "the abundances at the first (Stein et al. 2013), with ridge penalties chosen by "
        "cross-validation. Intervals and draws came from the regression without those penalties.",
    ),
    COUNTS: FitKind(
        REGRESSION,
        "time series",
        "The Ricker model was fitted to log abundances as a state-space model, with an extended "
        f"Kalman filter allowing for both counting error and process noise. {_LAPLACE}",
    ),
    TRAJECTORIES: FitKind(
        TRAJECTORIES,
        "time series",
        "Lotka–Volterra trajectories were fitted to log abundances by least squares, with an "
        f"extended Kalman filter allowing for both sampling error and process noise. {_LAPLACE}",
    ),
    SOWN: FitKind(
        TRAJECTORIES,
        "sown cultures",
        "The Lotka–Volterra equations were integrated from each culture's inoculum, and compared "
        "with the readings on the scale log(x + c) by the pseudo-Huber loss, with zeros censored "
        "at the limit of detection. Coefficients had normal priors about shared means, whose "
        "variances were estimated by empirical Bayes, as were c and the errors. The loss was "
        "minimised by L-BFGS with adjoint gradients. Intervals and draws came from refitting after "
        "perturbing the readings and the priors by their noise.",
    ),
    ENDPOINTS: FitKind(
        ENDPOINTS,
        "endpoints",
        "Final abundances were taken as Lotka–Volterra equilibria, B·x = 1 (Maynard, Miller & "
        "Allesina 2020). B was fitted to each community's mean log abundances by weighted least "
        "squares, with mild shrinkage towards no interaction. Intervals and draws came from "
        "perturbing the data and the prior by their noise.",
        (
            "Endpoints do not determine stability. They give each row of A only relative to its "
            "growth rate, so every r is written as 1. Feasibility and invasion follow from this "
            "matrix, if every species can grow alone; stability, basins and permanence hold only "
            "if the growth rates really are equal.",
        ),
    ),
}

TESTED = (
    "Absolute log errors for data left out of the fit were compared with those of simpler rules, "
    "among them a model without interactions, by one-sided paired t-tests. Interactions were said "
    f"to predict better only if every p was below {FALSE_ALARMS:g}."
)


def _probability(p: float) -> str:
    if pd.isna(p):
        return "there is too little to test"
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def _rival(name: object) -> str:
    return "without interactions" if name == BASELINE else f"for “{name}”"


def about_check(checks: pd.DataFrame, compared: pd.DataFrame | None, kind: FitKind) -> str:
    """Whether interactions predict better than none. Earlier releases made no test."""
    rows: Any = checks.set_index("model")
    if compared is None:
        column = "median_error" if kind.method == ENDPOINTS else "rms_error"
        text = (
            f"For what was left out, the error in log abundance is {rows.loc[FULL, column]:.3g} "
            f"with interactions and {rows.loc[BASELINE, column]:.3g} without. Fit again for a test "
            "of that."
        )
    else:
        closest = deciding(compared)
        text = (
            f"Interactions fitted to {kind.data} predict what was left out "
            f"{'better' if is_better(compared) else 'no better'} than a model without them. Over "
            f"{closest['over']}, the mean error in log abundance is {closest['error']:.3g}, "
            f"against {closest['rival_error']:.3g} {_rival(closest['rival'])}, the closest of the "
            f"simpler rules ({_probability(closest['p_value'])}). This test wrongly says “better” "
            f"in at most {FALSE_ALARMS:.0%} of studies."
        )
    if wrong := rows.loc[FULL, "n_infeasible"]:
        tried = rows.loc[FULL, "n_left_out"]
        text += f" Of {tried} communities, the fit wrongly calls {wrong} infeasible."
    return text


def about_whole_series(compared: pd.DataFrame) -> str | None:
    """How forecasts fare when nothing corrects them after their start."""
    whole = compared[compared["over"] == SERIES]
    if whole.empty:
        return None
    best = whole.iloc[int(whole["rival_error"].to_numpy().argmin())]
    return (
        "Forecast from its first sample alone, a stretch of a series that was left out has a mean "
        f"error of {best['error']:.3g}, against {best['rival_error']:.3g} {_rival(best['rival'])}, "
        f"the best of the simpler rules ({_probability(best['p_value'])})."
    )


def about_test(scores: pd.DataFrame) -> str:
    """How well cultures that were not fitted were predicted."""
    full, alone = (scores[scores["model"] == model].iloc[0] for model in (FULL, BASELINE))
    return (
        f"For {counted(int(full['n_cultures']), 'culture')} of the test, predicted and observed "
        f"abundances correlate at {full['correlation']:.2f} ({alone['correlation']:.2f} without "
        f"interactions). A mixture's final shares are {full['bray_curtis']:.1%} misplaced "
        f"({alone['bray_curtis']:.1%}), which is the Bray–Curtis error. Whether a species ends "
        f"above 1% is right {full['survival_right']:.0%} of the time "
        f"({alone['survival_right']:.0%}). The 90% bands hold {full['covered']:.0%} of the "
        "readings."
    )


def about_signs(coefficients: pd.DataFrame) -> str:
    """How many effects are clearly harmful or helpful."""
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


def about_others(combinations: pd.DataFrame) -> str:
    """What is predicted for the combinations that were not found."""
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
