from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sympatry
from fits import A, censuses, harvests
from sympatry.lotka_volterra.fitting import estimate

STORED = Path(__file__).parents[1] / "results/format1/lotka_volterra.InteractionFit"


def test_a_pair_that_was_never_grown_together_is_not_measured():
    table = harvests(0.05).query("oat == 0 or rye == 0")
    given = sympatry.fit_endpoints(table, 1, draws=20).handover()
    gaps = given.effects.query("not measured")
    assert set(gaps["focal"] + " " + gaps["neighbour"]) == {"oat rye", "rye oat"}
    assert "do not determine stability" in given.cautions[0]


def test_draws_go_with_their_rows_with_or_without_the_array():
    parts = [censuses(0.02, matrix=A * k, rain=0.1).assign(treatment=k) for k in (1, 2)]
    fit = sympatry.fit_time_series(pd.concat(parts), 1, drivers=["rain"], check=False)
    given, older = fit.handover(), replace(fit, coefficient_draws=None).handover()
    assert list(given.effects) == ["treatment", "focal", "neighbour", "alpha", "measured"]
    assert np.median(given.effect_draws, axis=0) == pytest.approx(given.effects["alpha"], abs=1e-3)
    assert np.array_equal(given.effect_draws, older.effect_draws)
    assert np.array_equal(given.rate_draws, older.rate_draws)


def test_a_fit_stored_by_a_release_hands_over():
    fit = sympatry.load(STORED)
    given = fit.handover()
    assert np.array_equal(given.effects["alpha"], fit.matrix.to_numpy().ravel())
    assert np.array_equal(given.effect_draws.ravel(), fit.draws["alpha"])
    assert given.rate_draws.shape == (20, 3)


def test_a_long_table_lists_only_the_first_draws(monkeypatch):
    monkeypatch.setattr(estimate, "_USUAL_ROWS", 90)
    fit = sympatry.fit_time_series(censuses(0.1), 1, check=False)
    assert np.array_equal(fit.handover().effect_draws[:10].ravel(), fit.draws["alpha"])
    assert len(fit.handover().effect_draws) == 400
    assert len(sympatry.fit_time_series(censuses(0.1), 1, check=False, draws=30).draws) == 270
