"""Species–area models: `fit_sar` for a whole analysis, `fit_model` for one curve.

The analysis loads on first use, so that `fit_model` costs no import of pandas or SciPy.
"""

from typing import TYPE_CHECKING

from sympatry._lazy import lazily
from sympatry.sar.axes import Exponent, Location, Rate, Scale, Shape
from sympatry.sar.catalogue import MODELS
from sympatry.sar.fit import Fit, fit_model
from sympatry.sar.model import Model

__all__ = [
    "MODELS",
    "Exponent",
    "Fit",
    "Location",
    "Model",
    "Rate",
    "Scale",
    "Shape",
    "SpeciesArea",
    "fit_model",
    "fit_sar",
]

if TYPE_CHECKING:
    from sympatry.sar.analysis import fit_sar
    from sympatry.sar.result import SpeciesArea
else:
    __getattr__ = lazily(__name__, __all__)
