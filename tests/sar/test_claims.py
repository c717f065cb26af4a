"""Findings come from models with support, and a table that is not of islands is told so."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sympatry import fit_sar
from sympatry.results.cautions import is_grave

QUICK = {"models": ["power", "loga"], "bootstrap": 0}


def finding(fit, words):
    [found] = [sentence for sentence in fit.findings() if words in sentence]
    return found


def test_a_power_law_without_support_predicts_nothing(cases):
    fit = fit_sar(cases / "semi_log_islands.csv", family="negative_binomial", bootstrap=0)
    loss = finding(fit, "Species lost")
    assert "5.5 by the semi-log" in loss
    assert "power" not in loss
    assert fit.species_lost(0.5)["species_lost"][0] == pytest.approx(5.5, abs=0.2)
    assert "little support" in finding(fit, "log–log line")
    assert "no clear breakpoint" in finding(fit, "breakpoint")
    assert fit.cautions == ()


def test_a_smooth_curve_seldom_has_a_breakpoint():
    """Against the straight line alone, all of these would have one. bench/sar.py has the rate."""
    rng, area = np.random.default_rng(0), np.logspace(-1, 3, 25)
    curves = [10 * area**0.3, 22 + 8 * np.log(area), 90 * area / (3 + area)] * 4
    leads = [fit_sar(area, rng.poisson(c), **QUICK).breakpoints["lead"].max() for c in curves]
    assert np.isfinite(leads).sum() >= 8
    assert (np.array(leads) > 0).sum() <= 2


@pytest.mark.parametrize("family", ["normal", "negative_binomial"])
def test_a_real_break_is_found(family):
    area = np.logspace(-2, 3, 60)
    richness = np.random.default_rng(0).poisson(100 * np.maximum(area / 5, 1) ** 0.5)
    fit = fit_sar(area, richness, family=family, **QUICK)
    best = fit.breakpoints.loc[fit.breakpoints["lead"].idxmax()]
    assert best["breakpoint"] == pytest.approx(5, rel=0.25)
    assert "On log-log axes" in finding(fit, "slope changes")
    stored = replace(fit, breakpoints=fit.breakpoints.drop(columns="lead"))
    assert not any("slope changes" in sentence for sentence in stored.findings())


def z_of(fit):
    return fit.lines["z"][1]


def test_logarithms_of_area_are_named_and_undone(attempt, cases):
    path = cases / "log_area.csv"
    run = attempt("sar", fit_sar, path, columns={"area": "logArea"}, **QUICK)
    caution = run.caution("look like logarithms")
    assert is_grave(caution)
    table = pd.read_csv(path)
    right = z_of(fit_sar(10 ** table["logArea"], table["richness"], **QUICK))
    fit = run.follow(caution).result()
    assert z_of(fit) == pytest.approx(right)
    assert not any("logarithm" in caution for caution in fit.cautions)
    unnamed = attempt("sar", fit_sar, path, **QUICK)
    assert z_of(unnamed.follow(unnamed.refusal()).result()) == pytest.approx(right)


@pytest.mark.parametrize(("header", "which"), [("ln_A", 0), ("Area (ln)", 0), ("area", 1)])
def test_natural_logarithms_below_zero(attempt, tmp_path, header, which):
    logs = np.linspace(-2, 6, 9)
    path = tmp_path / "islands.csv"
    pd.DataFrame({header: logs, "richness": 10 * np.exp(0.25 * logs)}).to_csv(path, index=False)
    run = attempt("sar", fit_sar, path, **QUICK)
    assert z_of(run.follow(run.refusal(), which).result()) == pytest.approx(0.25)


def test_logarithms_under_a_plain_header(cases):
    table = pd.read_csv(cases / "log_area.csv").rename(columns={"logArea": "area"})
    for fit in (fit_sar(table, **QUICK), fit_sar(table["area"], table["richness"], **QUICK)):
        assert "if they were logarithms" in fit.cautions[0]


def test_an_accumulation_curve(cases):
    def is_doubted(*given):
        return any("intervals are too narrow" in c for c in fit_sar(*given, **QUICK).cautions)

    table = pd.read_csv(cases / "cumulative_curve.csv")
    assert is_doubted(cases / "cumulative_curve.csv")
    uneven = np.random.default_rng(0).uniform(0.5, 2, 20).cumsum()
    assert is_doubted(uneven, table["richness"])
    assert is_doubted(2.0 ** np.arange(7), [5, 8, 12, 17, 22, 28, 33])
    assert not is_doubted(table["area"], np.random.default_rng(0).poisson(table["richness"]))


def test_an_impossible_richness_names_its_row(attempt, tmp_path):
    path = tmp_path / "islands.csv"
    richness = [4, 6, 9, 11, 17, 22, 30, 10**12]
    pd.DataFrame({"area": 3.0 ** np.arange(8), "richness": richness}).to_csv(path, index=False)
    run = attempt("sar", fit_sar, path, family="negative_binomial", models=["power"], bootstrap=20)
    refusal = run.refusal()
    assert 'row 9, column "richness"' in refusal
    assert "at most 10⁹" in refusal
    assert run.follow(refusal).result().islands["richness"].max() == 1e12


@pytest.mark.parametrize("name", ["aegean", "galapagos", "habitats", "niering"])
def test_real_islands_raise_none_of_these_doubts(data, name):
    cautions = fit_sar(data / f"islands/{name}.csv", **QUICK).cautions
    assert not [c for c in cautions if "logarithm" in c or "accumulation" in c]
