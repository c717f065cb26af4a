import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from reference.sar import simulated_table
from sympatry.sar.lines import breakpoints, straight_lines


def test_lines_match_scipy():
    area, richness = np.array([1, 2, 2, 8, 30, 90.0]), np.array([0, 3, 5, 6, 14, 15.0])
    semi, loglog = straight_lines(area, richness, 0.9)
    for row, line, back in (
        (semi, stats.linregress(np.log(area), richness), float),
        (loglog, stats.linregress(np.log(area[1:]), np.log(richness[1:])), np.exp),
    ):
        t = stats.t.ppf(0.95, row["n"] - 2)
        assert row["r2"] == pytest.approx(line.rvalue**2)
        assert row["z_high"] == pytest.approx(line.slope + t * line.stderr)
        assert row["c_low"] == pytest.approx(back(line.intercept - t * line.intercept_stderr))
    assert (semi["n"], loglog["n"]) == (6, 5)


def test_a_breakpoint_between_two_islands_is_found_exactly():
    area = np.logspace(-3, 3, 13)
    rows = list(breakpoints(area, 4 * np.maximum(area / 0.17, 1) ** 0.3, 0.95))
    best = max(rows[3:], key=lambda row: row["weight"])
    assert (best["axes"], best["form"]) == ("log-log", "flat, then sloping")
    found = best["breakpoint"], best["at_breakpoint"], best["slope_above"]
    assert found == pytest.approx((0.17, 4, 0.3))


@settings(max_examples=8)
@given(seed=st.integers(0, 10_000))
def test_no_breakpoint_on_a_fine_grid_is_better(seed):
    area, richness = simulated_table(seed)
    area, richness = np.sort(area), richness[area.argsort()]
    x = np.log(area)
    _, flat, two, *_ = breakpoints(area, richness, 0.95)
    for row, fixed in ((flat, [x**0]), (two, [x**0, x])):
        places = np.linspace(x[2], x[-3], 150)
        designs = (np.column_stack([*fixed, np.maximum(x - at, 0)]) for at in places)
        rss = np.array([np.linalg.lstsq(design, richness)[1][0] for design in designs])
        assert row["rss"] <= rss.min() * (1 + 1e-9)
        freedom = len(x) - len(fixed) - 2
        inside = np.exp(places[rss < row["rss"] * (1 + stats.f.ppf(0.94, 1, freedom) / freedom)])
        assert (row["low"] <= inside * 1.001).all()
        assert (inside <= row["high"] * 1.001).all()
