"""Species–area models as they are printed, fitted by brute force from many random starts."""

import numpy as np
from numpy import exp, expm1, log, log1p
from scipy import stats
from scipy.optimize import leastsq
from scipy.special import xlogy


def _rise(t, power):
    return exp(power * np.where(t > 1, log1p(-exp(-t)), log(-expm1(-t))))


FORMULAS = {
    "power": lambda A, c, z: c * A**z,
    "loga": lambda A, c, z: c + z * log(A),
    "linear": lambda A, c, m: c + m * A,
    "powerR": lambda A, c, f, z: f + c * A**z,
    "epm1": lambda A, c, z, d: c * A ** (z * A**-d),
    "epm2": lambda A, c, z, d: c * A ** (z - d / A),
    "p1": lambda A, c, z, d: c * A**z * exp(-d * A),
    "p2": lambda A, c, z, d: c * A**z * exp(-d / A),
    "koba": lambda A, c, z: c * log1p(A / z),
    "monod": lambda A, d, c: d / (1 + c / A),
    "negexpo": lambda A, d, z: -d * expm1(-z * A),
    "chapman": lambda A, d, z, c: d * _rise(z * A, c),
    "weibull3": lambda A, d, c, z: -d * expm1(-c * A**z),
    "weibull4": lambda A, d, c, z, f: d * _rise(c * A**z, f),
    "asymp": lambda A, d, c, z: d - c * z**A,
    "ratio": lambda A, c, z, d: (c + z * A) / (1 + d * A),
    "gompertz": lambda A, d, z, c: d * exp(-exp(-z * (A - c))),
    "betap": lambda A, d, c, z, f: -d * expm1(-f * log1p((A / c) ** z)),
    "logistic": lambda A, d, z, c: d / (1 + exp(-z * A + c)),
    "heleg": lambda A, c, f, z: c / (f + A**-z),
}
# Fitted as logarithms.
POSITIVE = {
    "koba": "z",
    "monod": "c",
    "negexpo": "z",
    "chapman": "z",
    "weibull3": "c",
    "weibull4": "cf",
    "asymp": "z",
    "ratio": "d",
    "betap": "cf",
    "heleg": "f",
}


def random_curves(name, area, rng, count):
    """Parameters by name, as columns, of curves that bend somewhere near the areas."""

    def between(low, high):
        return exp(rng.uniform(log(low), log(high), (count, 1)))

    def sign():
        return rng.choice([-1, 1, 1], (count, 1))

    one, normal = np.ones((count, 1)), rng.normal(size=(count, 1))
    knee, z = between(area.min() / 10, area.max() * 30), sign() * between(0.03, 4)
    f, middle = between(0.03, 30), sign() * between(area.min(), area.max())
    return {
        "power": {"c": one, "z": z},
        "loga": {"c": one, "z": z},
        "linear": {"c": one, "m": 1 / knee},
        "powerR": {"c": sign() * knee**-z, "f": normal, "z": z},
        "epm1": {"c": one, "z": sign() * f * abs(middle) ** (normal / 2) / 3, "d": normal / 2},
        "epm2": {"c": one, "z": z, "d": sign() * knee / 5},
        "p1": {"c": one, "z": z, "d": sign() / knee},
        "p2": {"c": one, "z": z, "d": sign() * knee},
        "koba": {"c": one, "z": knee},
        "monod": {"d": one, "c": knee},
        "negexpo": {"d": one, "z": 1 / knee},
        "chapman": {"d": one, "z": 1 / knee, "c": sign() * f},
        "weibull3": {"d": one, "c": knee**-z, "z": z},
        "weibull4": {"d": one, "c": knee**-z, "z": z, "f": f},
        "asymp": {"d": one, "c": normal, "z": exp(-sign() / knee)},
        "ratio": {"c": normal, "z": 1 / knee, "d": 1 / knee},
        "gompertz": {"d": one, "z": sign() / knee, "c": middle},
        "betap": {"d": one, "c": knee, "z": z, "f": f},
        "logistic": {"d": one, "z": sign() / knee, "c": sign() * middle / knee},
        "heleg": {"c": one, "f": knee**-z, "z": z},
    }[name]


def count_law(mean, size):
    """SciPy's negative binomial of this mean and size, or its Poisson."""
    return stats.poisson(mean) if size == np.inf else stats.nbinom(size, size / (size + mean))


def deviance_residuals(size):
    """The function of richness and its mean whose sum of squares is the deviance of counts."""

    def residuals(y, mean):
        rest = y - mean if size == np.inf else (y + size) * log((y + size) / (mean + size))
        signed = np.sign(y - mean) * np.sqrt(2 * abs(xlogy(y, y / mean) - rest))
        return np.where(mean > 0, signed, np.nan)

    return residuals


def brute_force(name, area, richness, rng, *, starts=20, draws=4000, left_by=np.subtract):
    """The least sum of squares of `left_by(richness, curve)` from any start, and its parameters."""
    amplitude = {"powerR": "cf", "asymp": "dc", "ratio": "cz", "loga": "cz", "linear": "cm"}
    with np.errstate(all="ignore"):
        drawn = random_curves(name, area, rng, draws)
        curves = FORMULAS[name](area, **drawn)
        factor = (curves @ richness / (curves * curves).sum(axis=1))[:, None]
        for key in amplitude.get(name, next(iter(drawn))):
            drawn[key] = drawn[key] * factor
        logged = np.array([key in POSITIVE.get(name, "") for key in drawn])
        points = np.hstack(list(drawn.values()))
        points = np.where(logged, log(points), points)
        first = (left_by(richness, factor * curves) ** 2).sum(axis=1)
        usable = np.isfinite(first) & np.isfinite(points).all(axis=1)
        ranked = points[usable][first[usable].argsort()]
        if len(ranked) < 2:
            return np.inf, dict.fromkeys(drawn, np.nan)
        # The best draws, and a thinning sample of the rest for the sake of other basins.
        chosen = np.unique(np.geomspace(1, len(ranked) / 2, starts).astype(int)) - 1

        def named(point):
            return dict(zip(drawn, np.where(logged, exp(point), point), strict=True))

        def residuals(point):
            left = left_by(richness, FORMULAS[name](area, **named(point)))
            return left if np.isfinite(left).all() else np.full(len(area), 1e50)

        ends = [leastsq(residuals, p, full_output=True, maxfev=600)[0] for p in ranked[chosen]]
        best = min(ends, key=lambda point: np.sum(residuals(point) ** 2))
        return np.sum(residuals(best) ** 2), named(best)


def simulated_table(seed):
    """Areas over one to seven orders of magnitude, in any unit, and richness of a random shape."""
    rng = np.random.default_rng(seed)
    n, orders = rng.choice([10, 16, 25, 40, 80, 200]), rng.choice([1, 3, 5, 7, 7, 7])
    x = np.r_[0, 1, rng.beta(*rng.choice([1, 1, 3], 2), n - 2)]
    area = 10 ** (orders * x + rng.uniform(-6, 3))
    knee = rng.uniform(0.2, 0.8)
    shapes = [
        10 ** (rng.uniform(0.1, 0.4) * orders * (x - 1)),
        0.05 + x,
        1 / (1 + 10 ** (-rng.uniform(0.4, 2) * orders * (x - knee))),
        0.05 + np.maximum(x - knee, 0),
        -expm1(-(10 ** (orders * (x - knee)))),
        exp(-(((x - 0.7) / 0.4) ** 2)),
        1.1 - x,
    ]
    mean = shapes[seed % len(shapes)] * rng.choice([20, 100, 1000])
    return area, rng.poisson(mean * rng.lognormal(0, rng.choice([0.02, 0.15, 0.4]), n)) * 1.0
