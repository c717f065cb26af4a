import numpy as np
import pytest

from surveys import FieldSurvey


@pytest.fixture
def plants():
    """Two species, s0 and s1, in two years and two plots."""
    survey = FieldSurvey(species=2, years=2, plots=2, plants=16)
    return survey.simulate(np.random.default_rng(5)).observations
