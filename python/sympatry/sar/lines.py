"""Straight lines on log–log and semi-log axes, whole or with one breakpoint."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sympatry._checks import Floats
from sympatry.sar.fitting.noise import noise_floor
from sympatry.sar.inference import akaike_weights, criteria, t_quantile

# Different areas that each side of a breakpoint must have.
_SIDE = 3

STRAIGHT, FLAT_THEN_SLOPING, TWO_SLOPES = "straight", "flat, then sloping", "two slopes"

LINE_COLUMNS = "axes n c c_low c_high z z_low z_high r2".split()  # noqa: SIM905
BREAK_COLUMNS = (  # noqa: SIM905
    "axes form n breakpoint low high at_breakpoint slope_below slope_above rss r2 aicc weight"
).split()


def _scales(area: Floats, richness: Floats) -> Iterator[tuple[str, Floats, Floats]]:
    """The data on each pair of axes. An island with no species has no logarithm."""
    yield "semi-log", np.log(area), richness
    yield "log-log", np.log(area[richness > 0]), np.log(richness[richness > 0])


def _regress(y: Floats, *columns: Floats) -> tuple[Floats, float, float]:
    """The intercept and slopes, the residual sum of squares and R²."""
    design = np.column_stack([np.ones(len(y)), *columns])
    coefficients = np.linalg.lstsq(design, y)[0].astype(np.float64)
    rss = float(np.sum((y - design @ coefficients) ** 2))
    return coefficients, rss, 1 - rss / float(len(y) * y.var()) if np.ptp(y) else math.nan


def straight_lines(area: Floats, richness: Floats, level: float) -> Iterator[dict[str, Any]]:
    """Rows for S = c + z·ln A and for ln S = ln c + z·ln A, with t intervals."""
    for axes, x, y in _scales(area, richness):
        n = len(x)
        row: dict[str, Any] = {"axes": axes, "n": n}
        if n and np.ptp(x):
            (c, z), rss, row["r2"] = _regress(y, x)
            dz = t_quantile(level, n - 2) * math.sqrt(rss / max(n - 2, 1) / (n * x.var()))
            dc = dz * math.sqrt(np.mean(x**2))
            ends = np.array([c, c - dc, c + dc])
            row["c"], row["c_low"], row["c_high"] = np.exp(ends) if axes == "log-log" else ends
            row |= {"z": z, "z_low": z - dz, "z_high": z + dz}
        yield row


class _Hinge:
    """Sums of squares of a continuous broken line, for any breakpoint, from running sums."""

    def __init__(self, x: Floats, y: Floats, *, flat: bool) -> None:
        self.x, self.flat, self.middle = x, flat, x.mean()
        x, y = x - self.middle, y - y.mean()
        # What the unbroken part of the line leaves unexplained.
        y = y if flat else y - (x @ y) / (x @ x) * x
        self._total, self._spread = y @ y, x @ x
        self._above = np.cumsum(np.array([x**0, x, x * x, y, x * y])[:, ::-1], axis=1)[:, ::-1]

    def _quadratics(self, at: Floats) -> tuple[Floats, ...]:
        """With t centred, the hinge takes (a − bt)² / (p − 2qt + rt²) off the sum of squares."""
        count, x, xx, y, xy = self._above[:, np.searchsorted(self.x, at, side="right")]
        n, tilt = len(self.x), 0.0 if self.flat else 1 / self._spread
        p = xx - x * x / n - tilt * xx * xx
        q = x - x * count / n - tilt * xx * x
        return xy, y, p, q, count - count * count / n - tilt * x * x

    def rss(self, at: Floats) -> Floats:
        (a, b, p, q, r), t = self._quadratics(at), at - self.middle
        rss: Floats = self._total - (a - b * t) ** 2 / (p - 2 * q * t + r * t * t)
        return rss

    def candidates(self, knots: Floats) -> Floats:
        """The knots and the best place between each two: the optimum is among them."""
        a, b, p, q, r = self._quadratics(knots[:-1])
        turning = self.middle + np.nan_to_num((a * q - b * p) / (a * r - b * q))
        return np.concatenate([knots, np.clip(turning, knots[:-1], knots[1:])])


def possible_breaks(x: Floats) -> Floats:
    """The values of x that leave enough different ones on each side."""
    return np.unique(x)[_SIDE - 1 : 1 - _SIDE]


def _broken(x: Floats, y: Floats, level: float, *, flat: bool) -> dict[str, Any]:
    hinge, knots = _Hinge(x, y, flat=flat), possible_breaks(x)
    places = np.concatenate([hinge.candidates(knots), np.linspace(knots[0], knots[-1], 400)])
    profile = np.fmin(hinge.rss(places), np.inf)
    best = places[profile.argmin()]
    below = [] if flat else [np.minimum(x - best, 0)]
    coefficients, rss, r2 = _regress(y, *below, np.maximum(x - best, 0))
    freedom = len(x) - len(coefficients) - 1
    inside = places[profile <= profile.min() + rss * t_quantile(level, freedom) ** 2 / freedom]
    return {
        "form": FLAT_THEN_SLOPING if flat else TWO_SLOPES,
        "breakpoint": math.exp(best),
        "low": math.exp(inside.min()),
        "high": math.exp(inside.max()),
        "at_breakpoint": coefficients[0],
        "slope_below": 0.0 if flat else coefficients[1],
        "slope_above": coefficients[-1],
        "rss": rss,
        "r2": r2,
    }


def breakpoints(area: Floats, richness: Floats, level: float) -> Iterator[dict[str, Any]]:
    """Rows for a straight line and two broken ones on each pair of axes; areas must ascend.

    The breakpoint is the exact least-squares one, and its interval is that of the profile F test.
    """
    for axes, x, y in _scales(area, richness):
        if len(np.unique(x)) <= 2 * _SIDE or not np.ptp(y):
            continue
        (_, slope), rss, r2 = _regress(y, x)
        rows = [
            {"form": STRAIGHT, "slope_below": slope, "slope_above": slope, "rss": rss, "r2": r2},
            _broken(x, y, level, flat=True),
            _broken(x, y, level, flat=False),
        ]
        floored = [max(row["rss"], noise_floor(y)) for row in rows]
        scores = np.array([criteria(rss, len(x), p)["aicc"] for p, rss in enumerate(floored, 2)])
        for row, score, weight in zip(rows, scores, akaike_weights(scores), strict=True):
            if axes == "log-log" and "at_breakpoint" in row:
                row["at_breakpoint"] = math.exp(row["at_breakpoint"])
            yield {"axes": axes, "n": len(x), "aicc": score, "weight": weight, **row}
