"""The built-in models, with the names and parameters of R's sars (Matthews et al. 2019)."""

import copyreg
import pickle
from collections.abc import Callable
from types import MappingProxyType

import numpy as np
from numpy import exp, expm1, log, log1p

from sympatry._checks import Floats, one_of
from sympatry.sar.axes import Denominator, Exponent, Location, Rate, Scale, Shape
from sympatry.sar.model import Model


def _rise(log_t: Floats, power: Floats) -> Floats:
    """(1 − e^−t)^power, accurate for huge powers and for t too small to be a double."""
    t = exp(np.clip(log_t, -40, 6.5))
    early = log(-expm1(-t)) + np.minimum(log_t + 40, 0)
    return exp(power * np.where(t < 0.7, early, log1p(-exp(-t))))


def _before_pole(denominator: Floats) -> Floats:
    """The reciprocal; the branch beyond its pole is no part of the curve."""
    return np.where(denominator > 0, 1 / denominator, np.nan)


_POWER_AND_SCALE = {"z": Exponent(), "c": Scale(lambda A, z: A**-z)}

_OF_AREA = (
    Model(
        "power",
        "c·A^z",
        linear=["c"],
        search={"z": Exponent()},
        terms=lambda A, z: [A**z],
        convert=lambda unit, c, z: {"c": c / unit**z, "z": z},
    ),
    Model("loga", "c + z·ln A", linear=["c", "z"], terms=lambda A: [1, log(A)]),
    Model("linear", "c + m·A", linear=["c", "m"], terms=lambda A: [1, A]),
    Model(
        "powerR",
        "f + c·A^z",
        linear=["f", "c"],
        search={"z": Exponent()},
        terms=lambda A, z: [1, A**z],
        convert=lambda unit, f, c, z: {"f": f, "c": c / unit**z, "z": z},
    ),
    Model(
        "epm1",
        "c·A^(z·A^−d)",
        linear=["c"],
        search={"d": Exponent(), "z": Rate(lambda A, d: log(A) * A**-d)},
        terms=lambda A, d, z: [exp(z * log(A) * A**-d)],
    ),
    Model(
        "epm2",
        "c·A^(z − d/A)",
        linear=["c"],
        search={"z": Exponent(), "d": Rate(lambda A: log(A) / A)},
        terms=lambda A, z, d: [exp((z - d / A) * log(A))],
    ),
    Model(
        "p1",
        "c·A^z·e^(−dA)",
        linear=["c"],
        search={"z": Exponent(), "d": Rate()},
        terms=lambda A, z, d: [exp(z * log(A) - d * A)],
        convert=lambda unit, c, z, d: {"c": c / unit**z, "z": z, "d": d / unit},
    ),
    Model(
        "p2",
        "c·A^z·e^(−d/A)",
        linear=["c"],
        search={"z": Exponent(), "d": Rate(lambda A: 1 / A)},
        terms=lambda A, z, d: [exp(z * log(A) - d / A)],
        convert=lambda unit, c, z, d: {"c": c / unit**z, "z": z, "d": d * unit},
    ),
    Model(
        "koba",
        "c·ln(1 + A/z)",
        linear=["c"],
        search={"z": Scale()},
        terms=lambda A, z: [log1p(A / z)],
        convert=lambda unit, c, z: {"c": c, "z": z * unit},
    ),
    Model(
        "monod",
        "d/(1 + c/A)",
        linear=["d"],
        search={"c": Scale()},
        terms=lambda A, c: [1 / (1 + c / A)],
        convert=lambda unit, d, c: {"d": d, "c": c * unit},
    ),
    Model(
        "negexpo",
        "d(1 − e^(−zA))",
        linear=["d"],
        search={"z": Scale(lambda A: 1 / A)},
        terms=lambda A, z: [-expm1(-z * A)],
        convert=lambda unit, d, z: {"d": d, "z": z / unit},
    ),
    Model(
        "chapman",
        "d(1 − e^(−zA))^c",
        linear=["d"],
        search={"z": Scale(lambda A: 1 / A), "c": Shape(signed=True)},
        terms=lambda A, z, c: [_rise(log(z) + log(A), c)],
        convert=lambda unit, d, z, c: {"d": d, "z": z / unit, "c": c},
    ),
    Model(
        "weibull3",
        "d(1 − exp(−c·A^z))",
        linear=["d"],
        search=_POWER_AND_SCALE,
        terms=lambda A, z, c: [-expm1(-c * A**z)],
        convert=lambda unit, d, z, c: {"d": d, "c": c / unit**z, "z": z},
    ),
    Model(
        "weibull4",
        "d(1 − exp(−c·A^z))^f",
        linear=["d"],
        search={**_POWER_AND_SCALE, "f": Shape()},
        terms=lambda A, z, c, f: [_rise(log(c) + z * log(A), f)],
        convert=lambda unit, d, z, c, f: {"d": d, "c": c / unit**z, "z": z, "f": f},
    ),
    # Searched as z = e^−k: in most units z itself is too near 0 or 1 to be held as a double.
    Model(
        "asymp",
        "d − c·z^A",
        linear=["d", "c"],
        search={"k": Rate()},
        terms=lambda A, k: [1, -exp(-k * A)],
        convert=lambda unit, d, c, k: {"d": d, "c": c, "z": exp(-k / unit)},
    ),
    Model(
        "ratio",
        "(c + zA)/(1 + dA)",
        linear=["c", "z"],
        search={"d": Denominator()},
        terms=lambda A, d: [_before_pole(1 + d * A), A * _before_pole(1 + d * A)],
        convert=lambda unit, c, z, d: {"c": c, "z": z / unit, "d": d / unit},
    ),
    Model(
        "gompertz",
        "d·exp(−e^(−z(A − c)))",
        linear=["d"],
        search={"z": Rate(), "c": Location()},
        terms=lambda A, z, c: [exp(-exp(-z * (A - c)))],
        convert=lambda unit, d, z, c: {"d": d, "z": z / unit, "c": c * unit},
    ),
    # The scale is searched relative to 1 + f, so that the bend stays in place as f grows.
    Model(
        "betap",
        "d(1 − (1 + (A/c)^z)^−f)",
        linear=["d"],
        search={**_POWER_AND_SCALE, "f": Shape()},
        terms=lambda A, z, c, f: [-expm1(-f * log1p(c * A**z / (1 + f)))],
        convert=lambda unit, d, z, c, f: {
            "d": d,
            "c": unit * ((1 + f) / c) ** (1 / z),
            "z": z,
            "f": f,
        },
    ),
    Model(
        "logistic",
        "d/(1 + e^(−zA + c))",
        linear=["d"],
        search={"z": Rate(), "middle": Location()},
        terms=lambda A, z, middle: [1 / (1 + exp(-z * (A - middle)))],
        convert=lambda unit, d, z, middle: {"d": d, "z": z / unit, "c": z * middle},
    ),
    Model(
        "heleg",
        "c/(f + A^−z)",
        linear=["c"],
        search={"z": Exponent(), "f": Scale(lambda A, z: A**-z)},
        terms=lambda A, z, f: [1 / (f + A**-z)],
        convert=lambda unit, c, z, f: {"c": c / unit**z, "f": f / unit**z, "z": z},
    ),
)

_BEYOND_AREA = (
    Model(
        "choros",
        "c·(A·H)^z",
        linear=["c"],
        search={"z": Exponent()},
        covariates=["habitats"],
        terms=lambda A, z, habitats: [(A * habitats) ** z],
        convert=lambda unit, c, z: {"c": c / unit**z, "z": z},
    ),
    Model(
        "kallimanis",
        "c·A^(z + d·H)",
        linear=["c"],
        search={"z": Exponent(), "d": Exponent(lambda A, habitats: habitats * log(A))},
        covariates=["habitats"],
        terms=lambda A, z, d, habitats: [A ** (z + d * habitats)],
    ),
    Model(
        "jigsaw",
        "c·H^d·(A/H)^z",
        linear=["c"],
        search={"z": Exponent(), "d": Exponent(lambda A, habitats: log(habitats))},
        covariates=["habitats"],
        terms=lambda A, z, d, habitats: [habitats**d * (A / habitats) ** z],
        convert=lambda unit, c, z, d: {"c": c / unit**z, "z": z, "d": d},
    ),
    Model(
        "gdm",
        "b0 + b1·ln A + b2·T + b3·T²",
        linear=["b0", "b1", "b2", "b3"],
        covariates=["age"],
        terms=lambda A, age: [1, log(A), age, age**2],
    ),
)

MODELS = MappingProxyType({model.name: model for model in _OF_AREA})
BUILT_IN = MappingProxyType(MODELS | {model.name: model for model in _BEYOND_AREA})


def as_model(model: str | Model) -> Model:
    """The model itself, or the built-in model of that name."""
    return model if isinstance(model, Model) else BUILT_IN[one_of(model, "model", BUILT_IN)]


def _own_model(pickled: bytes) -> Model:
    return Model(**pickle.loads(pickled))


def _reduce(model: Model) -> tuple[Callable[..., Model], tuple[str | bytes]]:
    """A built-in model pickles as its name. A user's holds lambdas, which need cloudpickle."""
    if BUILT_IN.get(model.name) is model:
        return as_model, (model.name,)
    import cloudpickle

    return _own_model, (cloudpickle.dumps(vars(model)),)


copyreg.pickle(Model, _reduce)
