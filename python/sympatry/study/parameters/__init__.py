"""The one way in: tables, arrays, a fit or its folder become `Parameters`."""

from sympatry.study.parameters.base import Parameters
from sympatry.study.parameters.entry import Given, Vector, parameters, yearly_parameters
from sympatry.study.parameters.matrices import MatrixParameters
from sympatry.study.parameters.yearly import YearlyParameters

__all__ = [
    "Given",
    "MatrixParameters",
    "Parameters",
    "Vector",
    "YearlyParameters",
    "parameters",
    "yearly_parameters",
]
