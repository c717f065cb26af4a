import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sympatry import frequency_dependence, simulate_immigration
from sympatry.results.drawing.style import new_figure, plates_of

pytestmark = pytest.mark.filterwarnings("error")


def counts(seed, years=12):
    means = np.geomspace(2, 90, 5)
    table = pd.DataFrame(
        np.random.default_rng(seed).poisson(means, (years, 5)), columns=list("abcde")
    )
    return table.assign(year=range(years))


def drawn(result, which):
    return result.plot(new_figure((7, 4)), which=which).figure.axes


def test_the_pattern_figure_shows_the_fits_and_the_null():
    result = frequency_dependence(counts(1), shuffles=100, seed=1)
    lines, log_log, null = drawn(result, "pattern")
    kept = result.species.query("persistent")
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in lines.collections[1].get_segments()]
    assert_allclose(slopes, kept["slope"])
    assert_allclose(log_log.collections[0].get_offsets(), kept[["equilibrium", "slope"]].abs())
    assert null.lines[0].get_xdata()[0] == result.pattern


def test_abundance_lines_break_at_gaps():
    result = frequency_dependence(counts(1)[["year", "d", "e"]].drop(index=4), shuffles=0)
    (ax,) = drawn(result, "abundances")
    assert [len(run) for run in ax.collections[0].get_segments()] == [4, 7, 4, 7]


def test_the_summary_has_every_community_with_a_pattern():
    tables = {"one": counts(1), "short": counts(2, years=2), "../two": counts(3)}
    result = frequency_dependence(tables, shuffles=50, seed=1)
    (ax,) = drawn(result, "communities")
    assert {label.get_text() for label in ax.get_yticklabels()} == {"one", "../two"}
    assert not any("/" in plate.name for plate in plates_of(result))


def test_the_rates_figure_shows_the_rates():
    result = simulate_immigration(
        immigration=[0.2, 0], observation="1", replicates=30, shuffles=19, significance=0.5, seed=1
    )
    for ax, table in zip(drawn(result, "rates"), (result.rates, result.extinctions), strict=True):
        assert_allclose(ax.lines[0].get_xydata(), table[["immigration", "rate"]][::-1])


@pytest.mark.parametrize(
    "analyse",
    [
        lambda: frequency_dependence(counts(1, years=1)),
        lambda: frequency_dependence(counts(1).assign(**dict.fromkeys("abcde", 0))),
        lambda: simulate_immigration(slopes=0, growth=-50, observation="10f", replicates=2, seed=1),
        lambda: simulate_immigration(
            slopes=0, growth=50, observation="exact", replicates=2, seed=1
        ),
    ],
    ids=["one year", "nothing counted", "dies out", "explodes"],
)
def test_empty_results_say_so(analyse):
    result, said = analyse(), set()
    for plate in plates_of(result):
        axes = drawn(result, plate.name)
        axes[0].figure.draw_without_rendering()
        said |= {text.get_text() for ax in axes for text in ax.texts}
    assert "No pattern" in said
