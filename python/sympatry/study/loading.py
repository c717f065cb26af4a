"""The earlier call of `yearly_parameters`."""

from typing import Any

from sympatry.study.parameters import YearlyParameters, yearly_parameters

Inputs = YearlyParameters


def load_inputs(given: Any, traits: Any, abundances: Any = None, **options: Any) -> Inputs:
    return yearly_parameters(given[0], given[1], traits, abundances=abundances, **options)
