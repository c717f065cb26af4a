"""Species–area models: `fit_sar` for a whole analysis, `fit_model` for one curve."""

from sympatry.sar.axes import Exponent, Location, Rate, Scale, Shape
from sympatry.sar.fit import Fit, fit_model
from sympatry.sar.model import Model

__all__ = ["Exponent", "Fit", "Location", "Model", "Rate", "Scale", "Shape", "fit_model"]
