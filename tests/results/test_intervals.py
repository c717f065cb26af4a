import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sympatry.results import intervals


@pytest.mark.parametrize(("few", "method"), [(False, "linear"), (True, "weibull")])
@given(st.integers(1, 30), st.floats(0.05, 0.99), st.floats(0, 0.9), st.integers(0, 999))
def test_a_band_is_numpys_over_the_draws_that_have_a_value(few, method, n, interval, gaps, seed):
    rng = np.random.default_rng(seed)
    draws = rng.lognormal(size=(n, 3, 2))
    draws[rng.random(draws.shape) < gaps] = np.nan
    shares = [0.5, (1 - interval) / 2, (1 + interval) / 2]
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanquantile(draws, shares, axis=0, method=method)
        mean = np.nanmean(draws, axis=0)
    np.testing.assert_allclose(intervals.band(draws, interval, few=few), expected)
    np.testing.assert_allclose(intervals.centre(draws), expected[0])
    np.testing.assert_allclose(intervals.average(draws), mean)


def test_infinite_draws_and_no_draws_have_a_band():
    assert intervals.band([-np.inf, 1, 2, 3, np.inf], 0.9) == (2, -np.inf, np.inf)
    assert np.isnan(intervals.band(np.empty((0, 2)), 0.9)).all()


def test_the_most_probable_verdict_has_its_probability():
    verdicts, probability = intervals.most_probable([["a", "c"], ["b", "c"], ["b", "c"]])
    assert verdicts.tolist() == ["b", "c"]
    assert probability.tolist() == [2 / 3, 1]
